"""Stores from OpenSWPC's files."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
import pyfilo_cmt
from pyfilo.plugin_api import Frame, write_sac
from pyfilo.source._tensors import rotate_tensor, rotation_matrix
from pyfilo_cmt import StoredGreens
from pyfilo_cmt.store._station_file import ELEMENTS
from stores import TENSOR, miss

pytestmark = pytest.mark.usefixtures("undrawn")


def test_importing_turns_scales_and_delays(tmp_path):
    """Files as OpenSWPC names them, on a grid turned by 30°, with one point dropped."""
    traces, green = np.random.default_rng(0).normal(size=(3, 3, 6, 20)), tmp_path / "green"
    green.mkdir()
    for point, force, element in np.ndindex(3, 3, 6):
        x, depth = [(0.5, 3.5), (-0.5, 1.5), (-0.5, 3.5)][point]
        header = {"user3": x, "user4": 0.5, "user5": depth, "user6": 10, "user7": 0, "user8": 30, "evla": point}
        path = green / f"a__b__{point:08d}__ST__{'xyz'[force]}__m{ELEMENTS[element]}__.sac"
        write_sac(path, traces[point, force, element], 0.2, 0, **header, evlo=point, stla=0, stlo=10, stdp=250)
    options = {"rise": 2, "time_step": 0.05, "band": (0.1, 0.4)}
    summary = pyfilo_cmt.import_greens(green, tmp_path / "store", **options)
    store = StoredGreens(tmp_path / "store")
    assert (summary["nodes"]["absent"], store.start, store.grid.frame) == (1, -0.95, Frame(0, 10, 30))
    loaded = pyfilo.load(summary)
    assert (loaded, loaded.solid_top) == (summary, None)
    assert all(draw(Figure().subplots()).lines for draw in (loaded.plot_map, loaded.plot_section, loaded.plot_traces))
    x, y, up = 1e-9 * rotate_tensor(TENSOR, rotation_matrix(np.radians(-30))) @ traces[0]
    expected = [x * 3**0.5 / 2 - y / 2, x / 2 + y * 3**0.5 / 2, up]
    assert miss(TENSOR @ store.traces("ST", [3])[0], expected) < 1e-5
    with pytest.raises(pyfilo.InputError, match="store changed"):
        pyfilo_cmt.import_greens(green, tmp_path / "store", **options | {"shape": "cosine"}, resume=True)
    with pytest.raises(pyfilo.InputError, match="no multiple of time_step"):
        pyfilo_cmt.import_greens(green, tmp_path / "other", **options | {"time_step": 0.03})
    path.unlink()
    with pytest.raises(pyfilo.InputError, match="green_cmp = 'z'"):
        pyfilo_cmt.import_greens(green, tmp_path / "other", **options)
    assert not list((tmp_path / "other").rglob("*.nc*"))
