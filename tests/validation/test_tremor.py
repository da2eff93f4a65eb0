"""The findings of Takemura, Yabe and Emoto (2020) on ``pyfilo example tremor``, and a source corrected for its path.

PYFILO_TREMOR_RUNS may name a folder in which the example's simulations have been run.
"""

import contextlib
import os
import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pyfilo
from pyfilo_envelope import envelope, stf

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("undrawn")]
RUNS = "reference", "random", "no_prism", "deep", "no_sea"
TRUE_DURATION = 15.0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tremor")
    pyfilo.example("tremor", folder)
    for name in RUNS:
        if finished := os.environ.get("PYFILO_TREMOR_RUNS"):
            assert (Path(finished) / f"{name}.toml").read_text() == (folder / f"{name}.toml").read_text()
            (folder / name).symlink_to(Path(finished).resolve() / name)
        else:
            pyfilo.simulate(folder / f"{name}.toml", folder / name)
    return folder


@pytest.fixture(scope="module")
def median(folder):
    """A model's median half-value width between two distances."""
    summary = envelope(
        folder / "reference",
        folder / "envelopes",
        compare=[folder / name for name in RUNS[1:]],
        band=(0.2, 0.7),
        smooth=3,
    )
    rows = [row | {"model": "reference", "correlation": 1} for row in summary["stations"]] + summary["comparison"]

    def median(model, low, high, key="half_value_width_s"):
        return np.median([row[key] for row in rows if row["model"] == model and low <= row["distance_km"] < high])

    for model in RUNS:
        widths = [round(float(median(model, *span)), 1) for span in ((0, 9), (9, 19), (19, 40))]
        print(model, widths, f"correlation beyond 19 km {median(model, 19, 40, 'correlation'):.3f}")
    return median


def test_the_prism_broadens_a_shallow_source(median):
    near, middle, far = (median("reference", *span) for span in ((0, 9), (9, 19), (19, 40)))
    assert near < middle < far
    assert far > 2 * near
    assert median("no_prism", 19, 40) < 0.5 * far
    assert median("deep", 19, 40) < 0.75 * far
    assert median("random", 19, 40) == pytest.approx(far, rel=0.25)
    assert median("no_sea", 19, 40) > 2 * median("no_prism", 19, 40)


@pytest.mark.xfail(strict=True, reason="at this band, far envelopes are 1.6 times as wide without the sea")
def test_removing_the_sea_changes_little(median):
    assert median("no_sea", 19, 40) == pytest.approx(median("reference", 19, 40), rel=0.25)


def test_far_stations_give_the_duration_once_the_path_is_removed(folder, monkeypatch):
    config, measures = tomllib.loads((folder / "stf.toml").read_text()), []
    config["correction"]["bootstrap"] = 50
    for seed in range(30):
        config["records"]["waveforms"] = f"tremor{seed}"
        with contextlib.chdir(folder):
            monkeypatch.setattr("sys.argv", ["", str(seed), f"tremor{seed}"])
            runpy.run_path("make_tremor.py")
            summary = stf(config, f"out{seed}")
        both = summary["conventional"], summary["corrected"]
        measures.append(
            [shape[key] for key in ("duration_s", "centroid_time_s", "rate_half_width_s") for shape in both]
        )
        print(seed, np.round([*measures[-1], both[1]["duration_low_s"], both[1]["duration_high_s"]], 1))
    conventional, corrected, late, centroid = np.transpose(measures)[:4]
    assert np.median(conventional) > 1.2 * TRUE_DURATION
    assert (conventional > corrected).all()
    assert np.median(corrected) == pytest.approx(TRUE_DURATION, rel=0.2)
    assert np.mean(abs(corrected / TRUE_DURATION - 1) < 0.2) >= 0.8
    assert np.median(late) > TRUE_DURATION
    assert np.median(centroid) == pytest.approx(TRUE_DURATION / 2, abs=1.5)
