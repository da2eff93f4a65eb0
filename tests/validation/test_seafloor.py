"""``pyfilo seafloor`` against OBStools, on the starter's first day. Run with -s to see the figures."""

from itertools import pairwise

import numpy as np
import obspy
import pytest
from scipy.optimize import brentq
from scipy.signal import butter, sosfiltfilt

import pyfilo
from pyfilo_dc import seafloor

pytestmark = pytest.mark.long
VERTICAL_GAIN, PRESSURE_GAIN, SEGMENT, POINTS = 1e10, 1e3, 7200, 20  # the segment is the default of OBStools
BANDS = {"compliance": (0.004, 0.0279), "admittance": (0.05, 0.3)}


def displacement(counts):
    frequency = np.fft.rfftfreq(counts.size)
    spectrum = np.fft.rfft(counts / VERTICAL_GAIN) * (frequency > 0.002)
    return np.fft.irfft(spectrum / (2j * np.pi * np.maximum(frequency, 0.002)), counts.size)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """Return our results' folder, a day's traces in m and Pa, and OBStools' spectra of them."""
    atacr = pytest.importorskip("obstools.atacr", reason="pip install --no-deps obstools stdb")
    folder = tmp_path_factory.mktemp("seafloor") / "site"
    pyfilo.example("seafloor", folder)
    source = {"waveforms": str(folder / "records"), "water_depth": 2, "end": "2020-09-15"}
    source |= {"vertical_gain": VERTICAL_GAIN, "pressure_gain": PRESSURE_GAIN}
    config = {"input": source, "spectra": BANDS | {"segment": SEGMENT}, "clean": {"waveforms": source["waveforms"]}}
    seafloor(config, folder / "out", workers=1)
    traces = [obspy.read(folder / f"records/*{code}*")[0] for code in ("LH1", "LH2", "LHZ", "LDH")]
    for trace in traces:
        trace.data = trace.data / PRESSURE_GAIN if trace.stats.channel == "LDH" else displacement(trace.data)
    day = atacr.DayNoise(
        *(trace.slice(endtime=trace.stats.starttime + 86399) for trace in traces), window=SEGMENT, key="X"
    )
    day.QC_daily_spectra()
    day.average_daily_spectra()
    return folder / "out", traces, day


def in_bands(frequency, values, name):
    edges = np.geomspace(*BANDS[name], POINTS + 1)
    inside = [(low <= frequency) & (frequency < high) for low, high in pairwise(edges)]
    return np.array([values[band].mean() for band in inside if band.any()])


def compare(folder, name, frequency, theirs, their_coherence):
    f, ours, sigma, coherence = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1).T
    theirs, their_coherence, centres = (
        in_bands(frequency, values, name)[: f.size] for values in (theirs, their_coherence, frequency)
    )
    assert f.size >= 15
    np.testing.assert_allclose(f, centres, rtol=0.01)
    apart = np.abs(ours / theirs - 1)
    print(
        f"\n{name}: {f.size} points; median {np.median(apart):.2%}, most {apart.max():.2%}, "
        f"{np.max(np.abs(ours - theirs) / sigma):.1f} sigma; coherence {np.abs(coherence - their_coherence).max():.4f}"
    )
    assert np.median(apart) < 0.005
    assert (np.abs(ours - theirs) < 3 * sigma + 0.005 * ours).all()
    # The windows differ, so the coherences do by their sampling error (Bendat and Piersol).
    independent = 86400 * f * np.log(BANDS[name][1] / BANDS[name][0]) / POINTS / 2
    scatter = (1 - coherence) * np.sqrt(2 * coherence / independent)
    assert (np.abs(coherence - their_coherence) < 3 * scatter + 0.001).all()


def test_compliance(both):
    from obstools.comply import Comply

    folder, _, day = both
    comply = Comply(objnoise=day, elev=-2000.0)
    comply.calculate_compliance()
    compliance, coherence = comply.complyfunc["ZP-21"][:2]
    # Its wavenumber departs from the root of ω² = g k tanh(kH), so the root is put in its place.
    theirs = np.abs(comply.complyfunc["ZP"][0]) / (np.abs(day.cross.cZP) / day.power.cPP)[: comply.f.size]
    roots = [brentq(lambda k, f=f: 9.81 * k * np.tanh(2000 * k) - (2 * np.pi * f) ** 2, 0, 10) for f in comply.f]
    share = np.divide(roots, theirs, out=np.ones(theirs.size), where=theirs > 0)
    apart = np.abs(in_bands(comply.f, share, "compliance") - 1).max()
    print(f"\nwavenumbers: most {apart:.2%}")
    assert apart < 0.025
    compare(folder, "compliance", comply.f, 1e9 * np.abs(compliance) * share, np.abs(coherence))


def test_admittance(both):
    folder, _, day = both
    cross, power = np.abs(day.cross.cZP), day.power
    compare(folder, "admittance", day.f, 1e6 * cross / power.cPP, cross**2 / (power.cPP * power.cZZ))


def test_cleaned_vertical(both):
    from obstools.atacr import EventStream, TFNoise

    folder, traces, day = both
    functions = TFNoise(day)
    functions.transfer_func()
    ours = displacement(obspy.read(folder / "cleaned/*").merge()[0].data.astype(float))
    band, kept = butter(4, [0.005, 0.024], "band", fs=1, output="sos"), []
    for first in range(86400, 2 * 86400 - SEGMENT, 2 * SEGMENT):  # the next day, which gave no filter
        start = traces[0].stats.starttime + first
        event = EventStream(*(trace.slice(start, start + SEGMENT - 1).copy() for trace in traces))
        event.correct_data(functions)
        verticals = traces[2].data[first : first + SEGMENT], ours[first : first + SEGMENT], event.correct["ZP-21"]
        kept.append([sosfiltfilt(band, np.asarray(vertical) * np.hanning(SEGMENT)) for vertical in verticals])
    recorded, ours, theirs = np.concatenate(kept, axis=1)
    levels = 20 * np.log10(np.array([ours.std(), theirs.std()]) / recorded.std())
    correlation = np.corrcoef(ours, theirs)[0, 1]
    print(
        f"\ncleaned: ours {levels[0]:.1f} dB, theirs {levels[1]:.1f} dB; what is left correlates at {correlation:.3f}"
    )
    assert levels[1] < -20
    assert levels[0] < levels[1] + 1
    assert correlation > 0.8
