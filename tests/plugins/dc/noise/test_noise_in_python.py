"""Correlation and picking as functions, and the job with objects in and a result out."""

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
from array_records import (
    PLACES,
    as_correlation_stream,
    bessel_correlations,
    inventory,
    job,
    job_in_memory,
    peak_lag,
    run,
    trace,
)
from folders import TESTS
from pyfilo_dc import NoiseResult, correlate_noise, noise, pick_dispersion
from pyfilo_dc.noise import _blocks

pytestmark = pytest.mark.usefixtures("undrawn")
DISTANCES = np.sort(np.random.default_rng(1).uniform(0.2, 8, 30))
FIGURES = [name for name in dir(NoiseResult) if name.startswith("plot_")]


def velocity(frequency):
    return 0.8 + 0.6 * np.exp(-frequency)


def picking_job(correlations):
    return {"input": {"correlations": correlations}, "dispersion": {"frequencies": [0.2, 1.0], "points": 12}}


def assert_draws(result, names):
    for name in names:
        figure = Figure()
        ax = figure.subplots()
        assert getattr(result, name)(ax) is ax
        assert figure.axes == [ax]
        assert ax.has_data()


def test_correlate_noise_is_the_mean_product():
    stream = job_in_memory()["input"]["waveforms"]
    before = stream.copy()
    steps = {"whiten": False, "one_bit": False, "detrend": False, "rate": False}
    correlations = correlate_noise(stream, inventory(), segment=400, band=(0.005, 3), max_lag=10, **steps)
    first, second = (trace(name).data.astype(float) for name in "AC")
    products = [np.mean(first[100:-100] * np.roll(second, -lag)[100:-100]) for lag in range(-100, 101)]
    row = correlations.pairs.index(("A", "C"))
    np.testing.assert_allclose(correlations.stacks[row], 0.965 * np.array(products), atol=0.01 * max(products))  # taper
    assert correlations.stream()[row].stats.sac.dist == pytest.approx(2.7, abs=1e-3)
    assert stream == before


def test_pick_dispersion_finds_the_velocity_in_bessel_functions():
    (exact,) = pick_dispersion(
        1e-50 * bessel_correlations(DISTANCES, velocity)[0], DISTANCES, 0.1, frequencies=(0.1, 1)
    )
    assert exact.frequency[0] < 0.11 < 0.8 < exact.frequency[-1]  # above that, the array aliases
    np.testing.assert_allclose(exact.phase_velocity, velocity(exact.frequency), rtol=0.003)
    noisy = pick_dispersion(bessel_correlations(DISTANCES, velocity, 0.05, 8), DISTANCES, 0.1, frequencies=(0.1, 1))[0]
    assert 0.5 < np.sqrt(np.mean(((noisy.phase_velocity - velocity(noisy.frequency)) / noisy.sigma) ** 2)) < 1.5
    assert pick_dispersion(np.zeros((30, 801)) + (np.arange(801) == 400), DISTANCES, 0.1) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((30, 801)),), "needs distances"),
        ((np.ones((29, 801)), DISTANCES, 0.1), r"\(29, 801\) and \(30,\)"),
        ((np.ones((30, 800)), DISTANCES, 0.1), "odd number"),
        ((np.full((30, 801), np.nan), DISTANCES, 0.1), "finite"),
        ((np.ones((2, 801)), [1, 2], 0.1), "3 distances"),
        ((obspy.Stream([obspy.Trace(np.ones(801))]),), "no distance"),
    ],
)
def test_pick_dispersion_refuses_bad_input(arguments, message):
    with pytest.raises(pyfilo.InputError, match=message):
        pick_dispersion(*arguments)


def test_objects_give_what_files_give_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    config = job(tmp_path, {"B": [trace("B", drift=1e-4)]})
    inventory().write(str(tmp_path / "array.xml"), "STATIONXML")
    config["input"]["stations"] = tmp_path / "array.xml"
    run(config, tmp_path / "out")
    stored = pyfilo.load(tmp_path / "out")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "empty"))
    for most_bytes in (10**9, 0):  # the blocks are kept, or computed again to correct the clock
        monkeypatch.setattr(_blocks, "_MOST_BYTES_KEPT", most_bytes)
        result = noise(job_in_memory([trace("B", drift=1e-4)]), workers=1)
        np.testing.assert_array_equal(result.stacks, stored.stacks)
        assert result["stations"] == stored["stations"]
    assert not list((tmp_path / "empty").iterdir())
    assert capsys.readouterr() == ("", "")
    for ours, file in zip(result.correlations, obspy.read(tmp_path / "out/correlations/*"), strict=True):
        np.testing.assert_array_equal(ours.data, file.data)
        assert (ours.id, ours.stats.starttime) == (file.id, file.stats.starttime)
        for key in ("dist", "kevnm", "user0", "b", "stlo", "evlo"):
            assert ours.stats.sac[key] == pytest.approx(file.stats.sac[key])
    assert_draws(stored, set(FIGURES) - {"plot_dispersion", "plot_picks"})


def test_a_changed_stream_is_correlated_again_on_resuming(tmp_path):
    config = job_in_memory()
    run(config, tmp_path)
    before = pyfilo.load(tmp_path).stacks
    config["input"]["waveforms"][0].data *= -1
    run(config, tmp_path, resume=True)
    np.testing.assert_array_equal(pyfilo.load(tmp_path).stacks[:3], -before[:3])
    with pytest.raises(pyfilo.InputError, match="resume needs the folder"):
        noise(config, resume=True, workers=1)


def test_correlations_may_be_a_stream_or_an_earlier_result(tmp_path):
    arrays = 1e-12 * bessel_correlations(DISTANCES, velocity, 0.01)[0]
    stream = as_correlation_stream(arrays, DISTANCES)
    result = noise(picking_job(stream), tmp_path, workers=1)
    np.testing.assert_allclose(result.stacks, arrays, atol=1e-5 * arrays.max())
    expected = pick_dispersion(arrays, DISTANCES, 0.1, frequencies=(0.2, 1), points=12)[0].phase_velocity
    stored = pyfilo.load(tmp_path)
    assert (stored, stored.describe()) == (result, result.describe())
    for curve in (
        result.curves[0],
        stored.curves[0],
        noise(picking_job(stored), workers=1).curves[0],
        pick_dispersion(stream, frequencies=(0.2, 1), points=12)[0],
    ):
        np.testing.assert_allclose(curve.phase_velocity, expected, rtol=1e-5)
    assert_draws(stored, ["plot_dispersion", "plot_picks", "plot_spectrum", "plot_correlations"])
    assert "given correlations" in stored.plot_clock_drift(Figure().subplots()).texts[0].get_text()


def test_without_a_folder_correlations_outlive_a_failure_to_pick():
    result = noise(job_in_memory(station="[AB]"), workers=1)
    assert result.curves == []
    assert "3 distances or more" in result.warnings[-1]
    assert peak_lag(result, "A", "B") == pytest.approx(1, abs=0.01)
    assert all(getattr(result, name)(Figure().subplots()) for name in FIGURES)


def test_undated_correlations_cannot_be_placed_by_a_station_that_moved():
    correlations = noise(job_in_memory(), workers=1)
    stations = inventory(B=[(1, None, 100, {}), (3.3, 100, None, {})])
    result = noise({"input": {"correlations": correlations, "stations": stations}}, workers=1)
    assert result.pairs == [("A", "C"), ("A", "D"), ("C", "D")]
    assert "B has several positions" in result.warnings[0]


def test_a_stored_result_of_format_1_opens():
    result = pyfilo.load(TESTS / "stored/v1/results/noise")
    assert list(result["stations"]) == list(PLACES)
    assert peak_lag(result, "A", "D") == pytest.approx(4, abs=0.01)
    np.testing.assert_allclose(result.curves[0].phase_velocity, 1, rtol=0.1)
    assert 86400 * result.clock_drift.significant_rate[1] == pytest.approx(8.64, abs=0.5)
    assert_draws(result, set(FIGURES) - {"plot_picks"})  # which format 1 may lack
