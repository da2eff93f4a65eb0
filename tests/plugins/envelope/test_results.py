"""The results of both jobs: their data, their figures, and loading them again."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
from folders import ROOT, TESTS
from pyfilo import InputError
from pyfilo_envelope import EnvelopeResult, StfResult, envelope, stf
from tremors import ORIGIN, TIME, bell, station_stream, tone, write_station

pytestmark = pytest.mark.usefixtures("undrawn")
STORED = TESTS / "stored/v1/results"


@pytest.fixture
def results(tmp_path):
    for number, name in enumerate(("A", "a", "A LONG/NAME")):
        distance = 10.0 + 4 * number
        write_station(tmp_path / "in", name, tone(bell(20 + number, 6)), distance, file=number + 1)
        write_station(tmp_path / "paths", name, tone(bell(5 + number, 2)), distance, file=number + 1)
    config = {"records": {"waveforms": tmp_path / "in"}, "correction": {"simulation": tmp_path / "paths"}}
    config["correction"]["bootstrap"] = 20
    return envelope(tmp_path / "in", tmp_path / "envelope", compare=tmp_path / "paths"), stf(config, tmp_path / "stf")


def draw_everything(result):
    """Return each figure's Axes, having checked that nothing else was drawn on."""
    drawn, open_figures = {}, plt.get_fignums()
    for name in (name for name in dir(result) if name.startswith("plot_")):
        figure = Figure()
        ax, other = figure.subplots(2)
        assert getattr(result, name)(ax) is ax
        assert figure.axes == [ax, other]
        assert not other.has_data()
        drawn[name] = ax
    assert plt.get_fignums() == open_figures
    return drawn


def test_loading_gives_the_same_summary_and_data(results, tmp_path):
    for result in results:
        loaded = pyfilo.load(tmp_path / result.kind)
        assert type(loaded) is type(result)
        np.testing.assert_equal(dict(loaded), dict(result))
        assert vars(loaded).keys() == vars(result).keys()
        for ours, theirs in zip(loaded.envelopes, result.envelopes, strict=True):
            assert (ours.id, ours.stats.starttime, ours.stats.sac) == (
                theirs.id,
                theirs.stats.starttime,
                theirs.stats.sac,
            )
            np.testing.assert_array_equal(ours.data, theirs.data)
        assert all(ax.has_data() for ax in draw_everything(loaded).values())
        assert loaded.describe()[0] in loaded._repr_html_()


def test_the_figures_show_the_results_numbers(results, tmp_path):
    measured, source = results
    figures = draw_everything(measured)
    widths = [(row["distance_km"], row["half_value_width_s"]) for row in measured["stations"]]
    np.testing.assert_array_equal(figures["plot_widths"].lines[0].get_xydata(), widths)
    time, height = figures["plot_section"].lines[0].get_data()
    assert time[height.argmax()] == pytest.approx(5, abs=0.05)
    assert np.hypot(*figures["plot_peak_map"].collections[0].get_offsets().T).tolist() == pytest.approx([10, 14, 18])
    table = np.loadtxt(tmp_path / "stf/stf.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(
        table, [source.time, source.conventional, source.corrected, *source.corrected_band], rtol=1e-5, atol=1e-9
    )
    assert np.trapezoid(source.corrected, source.time) == pytest.approx(source["moment_n_m"], rel=0.01)
    assert source.plot_section(Figure().subplots(), estimate="conventional").get_title() == "Conventional"
    for draw in (lambda: measured.plot_section(model="other"), lambda: source.plot_section(estimate="other")):
        with pytest.raises(InputError, match="'other'"):
            draw()


def test_a_figure_with_nothing_to_show_says_why(tmp_path):
    gap = np.where(abs(TIME + 10) < 1, np.nan, bell(20, 4))
    result = envelope(station_stream("A", [gap]), tmp_path, ready=True)
    assert result.reference_time == (ORIGIN + TIME[0]).timestamp
    figures = draw_everything(pyfilo.load(tmp_path))
    assert figures.pop("plot_section").has_data()
    assert all(ax.texts and not ax.has_data() for ax in figures.values())


def test_stored_results_open_and_draw():
    measured, source = pyfilo.load(STORED / "envelope"), pyfilo.load(STORED / "stf")
    assert (type(measured), type(source)) == (EnvelopeResult, StfResult)
    assert [trace.stats.station for trace in measured.envelopes] == ["A", "B", "C"]
    assert measured.envelopes[0].data.max() == pytest.approx(1e-6, rel=0.05)
    smoothed_sigma = np.sqrt(8**2 + 2 * 8**2 / 12)  # a Gaussian of 8 s, whose power was averaged over 8 s
    assert measured["median_half_value_width_s"] == pytest.approx(2.355 * smoothed_sigma, rel=0.01)
    assert source.time[source.corrected.argmax()] == pytest.approx(15, abs=1)
    assert source.unit == "N m/s"
    for result in (measured, source):
        assert all(ax.has_data() for ax in draw_everything(result).values())


def test_the_manual_s_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/envelopes.md").read_text(), re.DOTALL):
        exec(code, namespace)
    plt.close("all")
    assert namespace["measures"].half_value_width == pytest.approx(
        namespace["result"]["median_half_value_width_s"], 0.02
    )
    assert not list(tmp_path.iterdir())
