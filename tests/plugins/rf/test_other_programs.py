"""Receiver functions that other programs made, in their own coordinates, must be fitted by the true model."""

import numpy as np
import obspy
import pytest
import rf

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
