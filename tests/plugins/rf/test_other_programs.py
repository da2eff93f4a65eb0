"""Receiver functions that other programs made, in their own coordinates, must be fitted by the true model."""

import numpy as np
import obspy
import pytest
import rf
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import pyfilo
from pyfilo.plugin_api import ModelBatch, Site, load_data, write_sac

MODEL = pyfilo.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
SLOWNESS, INCIDENCE = {"P": 0.06, "S": 0.105}, 21.0


def misfit(file, **keys):
    (data,) = load_data({"kind": "receiver_function", "file": file, "window": (-2, 20)} | keys, Site(0, 60))
    return np.abs(data.forward(ModelBatch.of([MODEL]))[0] - data.observed).max() / np.abs(data.observed).max(), data


def made_by_rf(phase, rotation):
    wave, onset = (
        pyfilo.greens_function(MODEL, SLOWNESS[phase], 0.1, (-100, 100), 10, phase),
        obspy.UTCDateTime(2020, 1, 1),
    )
    ray = {"slowness": 111.195 * SLOWNESS[phase], "inclination": INCIDENCE, "back_azimuth": 0, "phase": phase}
    header = {"delta": 0.1, "starttime": onset - 100, "onset": onset, **ray}
    rows = {"BHZ": wave.vertical, "BHN": -wave.radial, "BHE": 0 * wave.radial}
    stream = rf.RFStream([obspy.Trace(np.array(row), header | {"channel": code}) for code, row in rows.items()])
    return stream.rf(deconvolve="waterlevel", gauss=2.5 / 4.44288, waterlevel=1e-6, rotate=rotation)


@pytest.mark.parametrize(
    ("phase", "rotation", "letter"),
    [("P", "NE->RT", "R"), ("P", "ZNE->LQT", "Q"), ("S", "NE->RT", "Z"), ("S", "ZNE->LQT", "L")],
)
def test_the_rf_package(tmp_path, phase, rotation, letter):
    stream = made_by_rf(phase, rotation)
    assert misfit(stream, phase=phase)[0] < 0.03
    stream.select(component=letter).write(str(tmp_path / "a.sac"), "SAC")
    assert misfit(tmp_path / "a.sac", phase=phase, gauss=2.5)[0] < 0.03
    with pytest.raises(pyfilo.InputError, match=r"set gauss to 4\.443 times"):
        misfit(tmp_path / "a.sac", phase=phase)


def upgoing_ratio(vp, vs):
    """Return SV/P from 50 s before to 50 s after the direct wave, by solving the free surface's equations."""
    p = SLOWNESS["P"]
    wave = pyfilo.greens_function(MODEL, p, 0.1, (-50, 149.9), 10)
    eta_p, eta_s, shear = np.sqrt(vp**-2 - p**2), np.sqrt(vs**-2 - p**2), vs**-2 - 2 * p**2
    rayleigh = shear**2 + 4 * p**2 * eta_p * eta_s
    # The surface motion, radial and up, of a unit P and a unit SV wave (Aki and Richards 2002, problem 5.6).
    response = np.array(
        [[4 * vp * p * eta_p * eta_s, 2 * vs * eta_s * shear], [2 * vp * eta_p * shear, -4 * vs * p * eta_p * eta_s]]
    )
    up_p, up_sv = np.fft.rfft(np.linalg.solve(response / (vs**2 * rayleigh), [wave.radial, wave.vertical]))
    gaussian = np.exp(-((2 * np.pi * np.fft.rfftfreq(2000, 0.1) / 5) ** 2))
    converted, direct = np.roll(np.fft.irfft([gaussian * up_sv / up_p, gaussian]), 500, axis=1)[:, :1000]
    return converted / direct.max(), direct / direct.max()


def test_rfpy_in_p_sv_sh(tmp_path):
    converted, direct = upgoing_ratio(5.5, 3.0)
    header = {"delta": 0.1, "is_rf": True, "slow": 0.06, "vp": 5.5, "vs": 3.0, "taxis": np.arange(-500, 500) / 10}
    stream = obspy.Stream(
        [obspy.Trace(direct, header | {"channel": "RFP"}), obspy.Trace(converted, header | {"channel": "RFV"})]
    )
    assert misfit(stream)[0] < 0.02
    stream[1].write(str(tmp_path / "a.sac"), "SAC")
    assert misfit(tmp_path / "a.sac", slowness=0.06, gauss=2.5, surface_velocities=[5.5, 3.0])[0] < 1e-3
    assert misfit(tmp_path / "a.sac", slowness=0.06, gauss=2.5, coordinates="ZRT")[0] > 1


def test_a_q_trace_of_seispy_or_in_plain_text(tmp_path):
    (trace,) = made_by_rf("P", "ZNE->LQT").select(component="Q")
    write_sac(tmp_path / "2020.001_P_Q.sac", trace.data, 0.1, -100, user0=0.06, user1=2.5)
    error, data = misfit(tmp_path / "2020.001_P_Q.sac")
    assert error < 0.12  # IASP91's angle is 0.6° less
    assert "rotated by 20.4°, as in IASP91; set incidence" in data.notes[-1]
    np.savetxt(tmp_path / "rf.txt", np.column_stack([trace.times() - 100, trace.data]))
    assert misfit(tmp_path / "rf.txt", slowness=0.06, gauss=2.5, incidence=INCIDENCE)[0] < 0.01


def test_a_transverse_or_stretched_trace_is_named():
    stream = made_by_rf("P", "NE->RT")
    assert "corrected for moveout" in misfit(stream.copy().moveout())[1].notes[-1]
    stream[1].stats.channel = "BHT"
    assert "its channel is BHT, but it is fitted as a radial" in misfit(stream[1])[1].notes[-1]


def noisy_traces(count, width, white, seed=0):
    """Return a Stream whose noise has this share of the filter's band, and this much white noise, both against 0.02."""
    rng, clean = np.random.default_rng(seed), pyfilo.receiver_function(MODEL, 0.06, 0.1, (-20, 20), 2.5).amplitude
    noise = gaussian_filter1d(rng.standard_normal((count, 601)), 1 / (np.sqrt(2) * 0.25 * width), truncate=8)[
        :, 100:501
    ]
    noise = noise / noise.std() + white * rng.standard_normal(noise.shape)
    header = {"delta": 0.1, "sac": {"b": -20, "user0": 0.06, "user1": 2.5}, "starttime": -20}
    return obspy.Stream([obspy.Trace(clean + 0.02 * row, header) for row in noise])


@pytest.mark.parametrize("count", [1, 12])
def test_the_noises_correlation_is_estimated_only_where_it_is_not_the_filters(count):
    assert all(misfit(noisy_traces(count, 1, 0, seed))[1].autocorrelation is None for seed in range(10))
    narrow, white = (misfit(noisy_traces(count, *shape))[1].autocorrelation for shape in ((0.5, 0), (1, 0.33)))
    assert narrow[8] == pytest.approx(np.exp(-0.5), abs=0.2)  # and not exp(-2)
    assert white[1] == pytest.approx(0.9 * np.exp(-(0.25**2) / 2), abs=0.03)


def crust_config(stream, **sampler):
    prior = {"kind": "absolute", "layers": 1, "vs": [3, 4.2], "vp_vs": 1.75}
    model = {"max_depth": 35, "half_space": {"vs": 4.5, "vp": 8.1, "density": 3.3}, "density": 2.8}
    data = [{"kind": "receiver_function", "file": stream, "window": [-2, 20]}]
    return {
        "model": model,
        "prior": prior,
        "data": data,
        "sampler": {"chains": 4, "ladders": 1, "burn_in": 200} | sampler,
    }


def test_intervals_cover_with_noise_that_is_not_the_filters():
    bands = [
        np.percentile(
            pyfilo.invert(crust_config(noisy_traces(1, 0.4, 0.05, seed), iterations=1200), workers=1).values(
                "vs", [10]
            ),
            [2.5, 97.5],
        )
        for seed in range(12)
    ]
    assert sum(low < 3.6 < high for low, high in bands) >= 10
    assert np.median(np.diff(bands)) < 0.08


def test_a_run_that_began_with_the_filters_noise_resumes_with_it(tmp_path, monkeypatch, undrawn):
    stream = noisy_traces(1, 0.4, 0.05)
    with monkeypatch.context() as patch:
        patch.setattr("pyfilo_rf.data_types._traces.estimate_correlation", lambda *_: None)
        pyfilo.invert(crust_config(stream, iterations=300), tmp_path, workers=1)
        unbroken = pyfilo.invert(crust_config(stream, iterations=500), workers=1)
    resumed = pyfilo.invert(crust_config(stream, iterations=500), tmp_path, resume=True, workers=1)
    xr.testing.assert_identical(resumed.samples, unbroken.samples)
