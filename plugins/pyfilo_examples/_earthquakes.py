"""Synthetic teleseismic records at a seafloor station."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, fftconvolve, sosfilt

import pyfilo
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, write_table

_LATITUDE, _LONGITUDE, _DEPTH = 32.0, 132.0, 30.0
_DT, _LENGTH = 0.05, 3600.0  # s
_FIRST_ORIGIN = 1_600_000_000.0
_SNR = 10.0  # of the vertical P wave's first 30 s


def write_records(
    folder: Path,
    model: pyfilo.LayeredModel,
    *,
    events: int,
    azimuth: float,
    phase: str = "P",
    seed: int = 1,
    oriented: bool = False,
) -> None:
    """Write stations.csv, events.csv and an hour of miniSEED per event, with channel 1 at this azimuth.

    The table states the azimuth only if the sensor is `oriented`.
    """
    import obspy
    from obspy.geodetics import gps2dist_azimuth
    from obspy.taup import TauPyModel

    rng, earth = np.random.default_rng(seed), TauPyModel("iasp91")
    (folder / "records").mkdir()
    catalogue: dict[str, list[Any]] = {name: [] for name in ("time", "latitude", "longitude", "depth_km", "magnitude")}
    for number in range(events):
        origin = obspy.UTCDateTime(_FIRST_ORIGIN + 10 * 86400 * number + rng.uniform(0, 100))
        latitude, longitude = _destination(
            rng.uniform(56, 66) + 15 * (phase == "S"), 360 * (number + rng.random()) / events
        )
        metres, back_azimuth, _ = gps2dist_azimuth(_LATITUDE, _LONGITUDE, latitude, longitude)
        wave = earth.get_travel_times(_DEPTH, metres / 1000 / KM_PER_DEGREE, [phase])[0]
        body = _body_wave(model, wave.time, wave.ray_param_sec_degree / KM_PER_DEGREE, phase, rng)
        up, away = body + _rayleigh_wave(metres / 1000)
        turn = np.radians(back_azimuth + 180 - azimuth + rng.normal(0, 3))  # paths bend a little
        channels = {"BHZ": up, "BH1": away * np.cos(turn), "BH2": away * np.sin(turn)}
        stream = obspy.Stream()
        for code, samples in channels.items():
            noise = _coloured(rng, samples.size, (0.02, 3))
            header = {"station": "OBS1", "channel": code, "delta": _DT, "starttime": origin}
            stream += obspy.Trace(np.round(1000 * (samples + noise / noise.std() / _SNR)).astype(np.int32), header)
        stream.write(str(folder / "records" / f"{number:02d}.mseed"), "MSEED")
        for column, value in zip(catalogue.values(), (str(origin), latitude, longitude, _DEPTH, 6.5), strict=True):
            column.append(value)
    write_table(folder / "events.csv", catalogue)
    station = {"station": "OBS1", "latitude": _LATITUDE, "longitude": _LONGITUDE, "water_depth_km": model.water_depth}
    station |= {"azimuth": azimuth} if oriented else {}
    write_table(folder / "stations.csv", {name: [value] for name, value in station.items()})


def _destination(distance: float, azimuth: float) -> tuple[float, float]:
    start, arc, heading = np.radians([_LATITUDE, distance, azimuth])
    sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(heading)
    east = np.arctan2(np.sin(heading) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * sine)
    return np.degrees(np.arcsin(sine)), (_LONGITUDE + np.degrees(east) + 180) % 360 - 180


def _coloured(rng: np.random.Generator, samples: int, band: tuple[float, float]) -> Floats:
    return sosfilt(butter(1, band, "bandpass", fs=1 / _DT, output="sos"), rng.standard_normal(samples))


def _body_wave(
    model: pyfilo.LayeredModel, time: float, slowness: float, phase: str, rng: np.random.Generator
) -> Floats:
    """Return (up, away) for a random source wavelet that lasts 10 to 20 s."""
    length = round(rng.uniform(10, 20) / _DT)
    wavelet = _coloured(rng, length, (0.1, 1.5)) * np.sin(np.pi * np.sqrt(np.arange(length) / length))
    first = round((time - 20) / _DT)
    greens = pyfilo.greens_function(model, slowness, _DT, (first * _DT - time, 200), 20, phase)
    wave = fftconvolve([greens.vertical, greens.radial], wavelet[None], axes=1)
    records = np.zeros((2, round(_LENGTH / _DT)))
    records[:, first : first + wave.shape[1]] = wave / wave[int(phase == "S"), 400:1000].std()
    return records


def _rayleigh_wave(distance: float) -> Floats:
    """Return (up, away) of a dispersed, retrograde wave train with periods from 50 to 25 s."""
    time = np.arange(0, _LENGTH, _DT)
    share = np.clip((time - distance / 4.1) / (distance / 3.3 - distance / 4.1), 0, 1)
    phase = 2 * np.pi * np.cumsum(0.02 + 0.02 * share) * _DT
    return 0.3 * np.sin(np.pi * share) ** 2 * np.array([np.cos(phase), -0.8 * np.sin(phase)])
