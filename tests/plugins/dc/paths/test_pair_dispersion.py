"""Velocities of single pairs, against the modes of layered models and against simulated plane waves."""

import functools
import re

import numpy as np
import obspy
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import j0

import pyfilo
from folders import ROOT
from pyfilo import InputError
from pyfilo_dc import correlate_noise, pair_dispersion
from pyfilo_dc.paths._settings import PathSettings
from pyfilo_examples._ambient import array_noise

DT, LENGTH = 0.25, 4096
FREQUENCY, NODES = np.fft.rfftfreq(LENGTH, DT), np.geomspace(0.01, 2, 400)
PERIODS = np.geomspace(1, 16, 25)
MODELS = {
    "sediment": pyfilo.LayeredModel(
        [2, 0.1, 0.3, 0.6, 1, 0],
        [1.5, 1.6, 1.8, 2.2, 3.5, 5.5],
        [0, 0.2, 0.45, 0.8, 1.8, 3.1],
        [1, 1.6, 1.8, 2, 2.3, 2.7],
    ),
    "crust": pyfilo.LayeredModel([2, 10, 0], [4, 6, 7], [2.2, 3.4, 4], [2.3, 2.7, 3]),
}


@functools.cache
def slowness(model, wave="rayleigh"):
    return CubicSpline(NODES, 1 / pyfilo.dispersion(MODELS[model], 1 / NODES, wave).phase_velocity)


def wavenumber(model, wave="rayleigh"):
    return 2 * np.pi * FREQUENCY * slowness(model, wave)(np.maximum(FREQUENCY, NODES[0]))


def reference(model, factor=1.0, wave="rayleigh"):
    return np.column_stack([1 / NODES, factor / slowness(model, wave)(NODES)])


def correlation(spectrum, noise=0.0, shape=(), lowest=0.05, max_lag=150, seed=0):
    """In a band up to 1 Hz. `noise` is the standard deviation of each frequency's noise, over all 4096 lags."""
    gain = np.sin(np.pi / 2 * np.interp(FREQUENCY, [0.7 * lowest, lowest, 1, 1.25], [0, 1, 1, 0])) ** 2
    scatter = noise * np.random.default_rng(seed).standard_normal((*shape, FREQUENCY.size, 2)) @ [1, 1j]
    reach = round(max_lag / DT)
    return np.fft.irfft(gain * (spectrum + scatter))[..., np.arange(-reach, reach + 1)]


def misfits(paths, model, wave="rayleigh"):
    """Of phase and of group velocity, in standard errors."""
    true = pyfilo.dispersion(MODELS[model], paths.period, wave)
    phase = (paths.phase_velocity - true.phase_velocity) / paths.phase_sigma
    group = (paths.group_velocity - true.group_velocity) / paths.group_sigma
    return phase[np.isfinite(phase)], group[np.isfinite(group)]


@pytest.mark.parametrize(
    ("model", "distance", "noise", "times"),
    [("sediment", 6, 0.05, 1), ("sediment", 20, 0.03, 1), ("sediment", 5, 0.08, 8), ("crust", 80, 0.05, 1)],
)
def test_errors_cover_the_truth_and_are_not_much_too_large(model, distance, noise, times):
    draws = correlation(j0(wavenumber(model) * distance), noise * times**0.5, (times, 50))
    paths = pair_dispersion(draws, np.full(50, distance), DT, periods=PERIODS, reference=reference(model, 1.08))
    for misfit in misfits(paths, model):
        assert misfit.size > 400
        assert np.mean(np.abs(misfit) < 2) > 0.93
        assert 0.55 < np.sqrt(np.mean(misfit**2)) < 1.1
    assert np.nanmedian(paths.phase_sigma / paths.phase_velocity) < 0.005
    assert np.nanmedian(paths.group_sigma / paths.group_velocity) < 0.03


@pytest.mark.parametrize(("component", "wave"), [("ZZ", "rayleigh"), ("RR", "rayleigh"), ("TT", "love")])
def test_plane_waves_from_all_sides_give_the_phase_of_a_short_path(component, wave):
    # The two Hankel functions differ by 1 / kr in phase, which is 0.6 % of the velocity at two wavelengths.
    heading = np.linspace(0, np.pi, 400, endpoint=False)
    weight = np.ones(400) if component == "ZZ" else np.cos(heading) ** 2
    spectrum = np.cos(np.outer(wavenumber("crust", wave) * 60, np.cos(heading))) @ weight
    paths = pair_dispersion(correlation(spectrum, lowest=0.02), 60, DT, periods=[7, 8], component=component)
    true = pyfilo.dispersion(MODELS["crust"], [7, 8], wave)
    np.testing.assert_allclose(paths.phase_velocity, true.phase_velocity, rtol=1.5e-3)
    assert paths.columns()["wave"] == [wave] * 2


def test_radial_errors_allow_for_love_waves():
    heading = np.linspace(0, np.pi, 400, endpoint=False)
    spectrum = sum(
        np.cos(np.outer(wavenumber("crust", wave) * 40, np.cos(heading))) @ weight**2
        for wave, weight in (("rayleigh", np.cos(heading)), ("love", np.sin(heading)))
    )
    paths = pair_dispersion(
        correlation(spectrum), 40, DT, periods=PERIODS, component="RR", reference=reference("crust")
    )
    for misfit in misfits(paths, "crust"):
        assert misfit.size > 10
        assert np.abs(misfit).max() < 2


@pytest.mark.parametrize(("times", "max_lag"), [(1, 150), (1, 25), (6, 25)])
def test_noise_alone_gives_no_rows(times, max_lag):
    paths = pair_dispersion(correlation(0, 1, (times, 150), max_lag=max_lag), np.full(150, 5), DT, periods=PERIODS)
    assert not paths.period.size
    assert "150 of 150 ZZ paths have no row" in paths.notes[0]
    assert not any(map(len, paths.columns().values()))


def test_a_long_path_in_a_narrow_band_has_no_phase_velocity_and_says_why():
    trace = correlation(j0(wavenumber("sediment") * 15), 0.02, lowest=0.3)
    for given in (None, reference("sediment")):
        paths = pair_dispersion(trace, 15, DT, periods=PERIODS, reference=given)
        assert np.isnan(paths.phase_velocity).all()
        assert np.isfinite(paths.group_velocity).sum() > 8
        assert "ambiguous" in paths.notes[0]
    paths = pair_dispersion(trace, 15, DT, periods=PERIODS, reference=reference("sediment", 1.01), tolerance=0.03)
    assert np.abs(misfits(paths, "sediment")[0]).max() < 4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("factor", [None, 0.85, 1.18])
def test_no_branch_is_wrong_whatever_the_distance_and_band(model, factor):
    rng, measured = np.random.default_rng(1), 0
    for seed in range(40):
        distance = np.exp(rng.uniform(0.5, 3)) * (5 if model == "crust" else 1)
        trace = correlation(j0(wavenumber(model) * distance), 0.04, lowest=np.exp(rng.uniform(-3.5, -1)), seed=seed)
        paths = pair_dispersion(trace, distance, DT, periods=PERIODS, reference=factor and reference(model, factor))
        cycles = distance / paths.period * (1 / paths.phase_velocity - slowness(model)(1 / paths.period))
        assert not (np.abs(cycles) > 0.25).any()
        measured += np.isfinite(cycles).any()
    assert measured >= 10 or (model, factor) == ("sediment", None)  # its group velocity bounds the phase too loosely


def test_short_paths_settle_the_branches_of_long_ones():
    distances = np.array([10, 12, 14, 20, 22, 25, 30, 33, 36, 55])
    traces = correlation(j0(np.outer(distances, wavenumber("crust"))), 0.02, (10,), lowest=0.15)
    assert np.isnan(pair_dispersion(traces[-1], 55, DT, periods=PERIODS).phase_velocity).all()
    paths = pair_dispersion(traces, distances, DT, periods=PERIODS)
    assert np.isfinite(paths.phase_velocity).all()
    assert 9 in paths.path
    assert np.abs(misfits(paths, "crust")[0]).max() < 4


def test_a_wave_that_is_unlike_the_reference_gets_no_phase_velocity():
    trace = correlation(j0(wavenumber("crust") * 30), 0.02)
    paths = pair_dispersion(trace, 30, DT, periods=PERIODS, reference=reference("crust", 0.55))
    assert paths.period.size
    assert np.isnan(paths.phase_velocity).all()
    assert "another mode" in paths.notes[0]


def test_the_limits_on_wavelengths_signal_and_group_velocity():
    early, late = j0(2 * np.pi * FREQUENCY * 10), j0(2 * np.pi * FREQUENCY * 60)
    trace = correlation(early + late, 0.01, lowest=0.03)
    measure = functools.partial(pair_dispersion, trace, 30, DT, periods=PERIODS)
    np.testing.assert_allclose(measure(group_velocity=(0.3, 1)).group_velocity, 0.5, rtol=0.05)
    trace[:] = correlation(early, 0.02, lowest=0.03)
    assert measure(min_wavelengths=4).period.max() == PERIODS[PERIODS < 10 / 4][-1]
    assert measure().snr.min() > 8
    assert not measure(min_snr=1.1 * measure().snr.max()).period.size


def test_a_clock_error_widens_the_errors():
    spectrum = j0(wavenumber("crust") * 50)
    measure = functools.partial(pair_dispersion, distances=50, dt=DT, periods=[3], reference=reference("crust"))
    right, late = (measure(correlation(spectrum * np.exp(-2j * np.pi * FREQUENCY * lag), 0.01)) for lag in (0, 0.1))
    assert late.phase_sigma.item() > 5 * right.phase_sigma.item()


def test_records_of_uneven_noise_give_the_models_velocities():
    points = np.array([[0, 0], [3, 0.5], [0.5, 4], [-4, 1], [6, 6]])
    records = array_noise(MODELS["sediment"], points, DT, 4 * 86400, np.random.default_rng(0), [1])
    stream = obspy.Stream()
    for number, (samples, (east, north)) in enumerate(zip(records, points / [111.319, 110.574], strict=True)):
        header = {"station": f"S{number}", "channel": "BHZ", "delta": DT, "sac": {"stla": north, "stlo": east}}
        stream += obspy.Trace(samples, header)
    correlations = correlate_noise(stream, band=(0.07, 0.9), max_lag=150)
    paths = pair_dispersion(correlations, periods=PERIODS[2:], reference=reference("sediment", 0.93))
    for misfit in misfits(paths, "sediment"):
        assert misfit.size > 70
        assert np.mean(np.abs(misfit) < 2) > 0.93
    columns = paths.columns()
    assert (columns["station_1"][0], columns["station_2"][0]) == ("S0", "S1")
    np.testing.assert_allclose([columns["longitude_2_deg"][0], columns["distance_km"][0]], [3 / 111.319, 3.041], 1e-3)

    alone = pair_dispersion(correlations.stream()[0], periods=PERIODS[2:], reference=reference("sediment"))
    np.testing.assert_allclose(alone.phase_velocity, paths.phase_velocity[paths.path == 0], rtol=1e-4)

    shown = paths.plot_map(period=2).collections[0].get_array()
    np.testing.assert_array_equal(shown, paths.phase_velocity[np.isclose(paths.period, 2) & (paths.phase_sigma > 0)])
    assert len(paths.plot_velocities(velocity="group").collections[0].get_offsets()) == (paths.group_sigma > 0).sum()
    with pytest.raises(InputError, match="component is ZZ"):
        paths.plot_velocities(component="TT")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"periods": [0.3]}, "between two samples and the longest lag"),
        ({"periods": [400]}, "between two samples and the longest lag"),
        ({"periods": []}, "periods"),
        ({"component": "ZR"}, "ZZ, RR or TT"),
        ({"reference": [[2, 800], [4, 900]]}, "km/s"),
        ({"reference": [1.0, 2.0]}, "reference"),
        ({"min_snr": 2}, "min_snr"),
        ({"distances": None}, "needs distances"),
        ({"distances": -1}, "negative"),
        ({"correlations": np.full(1201, np.nan)}, "finite"),
        ({"correlations": np.ones(1200)}, "odd number"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        pair_dispersion(**{"correlations": np.ones(1201), "distances": 5, "dt": DT, "periods": [2]} | change)


@pytest.mark.parametrize("samples", [np.zeros(401), np.ones(401), np.eye(401)[200], np.ones(9), np.cos(np.arange(401))])
def test_a_trace_with_no_wave_gives_no_rows(samples):
    assert not pair_dispersion(samples, 5, DT, periods=[0.8]).period.size


def test_the_manual_runs_and_has_every_key():
    text, names = (ROOT / "docs/paths.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    np.testing.assert_allclose(names["paths"].phase_velocity, 1 / (1 + 1 / names["paths"].period), rtol=1e-3)
    assert [key for key in PathSettings.model_fields if f"`{key}`" not in text] == []
