"""Records of a line of stations, with known delays between them."""

import json

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Station
from scipy.special import j0

import pyfilo
from pyfilo.plugin_api import read_waveform
from pyfilo_dc import noise

START, SECONDS, SEGMENT = 1_600_041_600.0, 4800, 100.0
PLACES = {"A": 0.0, "B": 1.0, "C": 2.7, "D": 4.0}  # km east; a wave passes eastward at 1 km/s


def ground(times, seed=0):
    """A band-limited signal that can be read at any time."""
    rng, count = np.random.default_rng(seed), 64 * 5000
    spectrum = rng.standard_normal(count // 2 + 1) + 1j * rng.standard_normal(count // 2 + 1)
    spectrum[np.fft.rfftfreq(count, 1 / 64) > 1.6] = 0
    values = np.fft.irfft(spectrum)
    return 1000 * np.interp(times + 100, np.arange(count) / 64, values / values.std())


def trace(name, rate=10.0, late=0.0, drift=0.0, channel="BHZ"):
    times = late + np.arange(round(SECONDS * rate)) / rate
    header = {"network": "XX", "station": name, "channel": channel, "sampling_rate": rate, "starttime": START + late}
    return obspy.Trace(ground(times * (1 - drift) - PLACES[name]).astype(np.float32), header)


def job(folder, changed=None, **correlation):
    (folder / "records").mkdir(parents=True, exist_ok=True)
    for name in PLACES:
        for number, piece in enumerate((changed or {}).get(name) or [trace(name)]):
            piece.write(str(folder / "records" / f"{name}{number}.mseed"), "MSEED")
    (folder / "array.csv").write_text("station,x_km,y_km\n" + "".join(f"{name},{x},0\n" for name, x in PLACES.items()))
    return {
        "input": {"waveforms": folder / "records", "stations": folder / "array.csv"},
        "correlation": {"segment": SEGMENT, "band": [0.2, 1.2], "max_lag": 10.0} | correlation,
        "dispersion": {"method": "fk", "frequencies": [0.2, 0.4], "points": 8, "bootstrap": 20},
    }


def run(config, output, **options):
    """Return the summary. Four stations need not give a curve."""
    try:
        return noise(config, output, workers=1, **options)
    except pyfilo.InputError as error:
        if "no ridge" not in str(error):
            raise
        return json.loads((output / "summary.json").read_text())


def delay(output, pair):
    correlation = read_waveform(output / "correlations" / f"{pair[0]}__{pair[1]}.sac")
    fine = np.fft.irfft(np.fft.rfft(correlation.samples), 100 * correlation.samples.size)
    return correlation.start + fine.argmax() * correlation.dt / 100


def inventory(**epochs):
    """Return stations on the equator. A named one has these (km east, start, end, further keywords) as its epochs."""
    stations = []
    for name, x in PLACES.items():
        channels = []
        for east, start, end, keywords in epochs.get(name, [(x, None, None, {})]):
            dates = [None if time is None else obspy.UTCDateTime(START + time) for time in (start, end)]
            place = (0, 1 + east / 111.3195, 0, 0)
            channels.append(Channel("BHZ", "", *place, start_date=dates[0], end_date=dates[1], **keywords))
        stations.append(Station(name, 0, channels[0].longitude, 0, channels))
    return Inventory([Network("XX", stations)])


def job_in_memory(traces=None, stations=None, **source):
    """Return a config of objects. `traces` replace those of their stations."""
    changed = {piece.stats.station for piece in traces or ()}
    stream = obspy.Stream([*(trace(name) for name in PLACES if name not in changed), *(traces or ())])
    return {
        "input": {"waveforms": stream, "stations": stations or inventory(), **source},
        "correlation": {"segment": SEGMENT, "band": [0.2, 1.2], "max_lag": 10.0},
        "dispersion": {"method": "fk", "frequencies": [0.2, 0.4], "points": 8, "bootstrap": 20},
    }


def peak_lag(result, *pair):
    """Return the lag of a pair's largest correlation, between the samples."""
    stack = result.stacks[result.pairs.index(pair)]
    fine = np.fft.irfft(np.fft.rfft(stack), 100 * stack.size)
    return result.lags[0] + fine.argmax() * result.dt / 100


def bessel_correlations(distances, velocity, noise_level=0.0, times=1):
    """Return (time, pair, lag) at 0.1 s, whose spectra are J0(2πfr/c) for a function c of frequency."""
    frequency, rng = np.fft.rfftfreq(801, 0.1), np.random.default_rng(0)
    spectra = j0(2 * np.pi * np.outer(distances, frequency / velocity(frequency)))
    spectra = spectra + noise_level * rng.standard_normal((times, *spectra.shape))
    return np.fft.fftshift(np.fft.irfft(spectra * np.exp(-((frequency / 3) ** 4)), 801), axes=-1)


def as_correlation_stream(correlations, distances):
    """Return (pair, lag) at 0.1 s as traces with the SAC headers of correlations."""
    first_lag = -0.1 * (correlations.shape[1] // 2)
    header = {"delta": 0.1, "starttime": obspy.UTCDateTime(first_lag)}
    return obspy.Stream(
        [
            obspy.Trace(samples, header | {"sac": {"dist": distance, "b": first_lag}})
            for samples, distance in zip(correlations, distances, strict=True)
        ]
    )
