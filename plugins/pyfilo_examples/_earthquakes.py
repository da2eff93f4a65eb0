"""Synthetic teleseismic records at seafloor stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import butter, fftconvolve, sosfilt

import pyfilo
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, write_table

_LATITUDE, _LONGITUDE, _DEPTH = 32.0, 132.0, 30.0
_DT, _LENGTH = 0.05, 3600.0  # s
_FIRST_ORIGIN = 1_600_000_000.0
_SNR = 10.0  # of the vertical P wave's first 30 s


class SeafloorStation(NamedTuple):
    name: str
    latitude: float
    longitude: float
    model: pyfilo.LayeredModel
    azimuth: float  # of channel 1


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
    site = SeafloorStation("OBS1", _LATITUDE, _LONGITUDE, model, azimuth)
    write_events(folder, [site], events=events, phase=phase, seed=seed)
    station = {"station": "OBS1", "latitude": _LATITUDE, "longitude": _LONGITUDE, "water_depth_km": model.water_depth}
    station |= {"azimuth": azimuth} if oriented else {}
    write_table(folder / "stations.csv", {name: [value] for name, value in station.items()})


def write_events(
    folder: Path, sites: Sequence[SeafloorStation], *, events: int, phase: str = "P", seed: int = 1
) -> None:
    """Write events.csv, and for each event a file in records/ that holds every site's channels."""
    import obspy
    from obspy.geodetics import gps2dist_azimuth
    from obspy.taup import TauPyModel

    rng, earth = np.random.default_rng(seed), TauPyModel("iasp91")
    (folder / "records").mkdir()
    catalogue: dict[str, list[Any]] = {name: [] for name in ("time", "latitude", "longitude", "depth_km", "magnitude")}
    for number in range(events):
        origin = obspy.UTCDateTime(_FIRST_ORIGIN + 10 * 86400 * number + rng.uniform(0, 100))
        latitude, longitude = _destination(
            sites[0], rng.uniform(56, 66) + 15 * (phase == "S"), 360 * (number + rng.random()) / events
        )
        wavelet, stream = _wavelet(rng), obspy.Stream()
        for site in sites:
            metres, back_azimuth, _ = gps2dist_azimuth(site.latitude, site.longitude, latitude, longitude)
            wave = earth.get_travel_times(_DEPTH, metres / 1000 / KM_PER_DEGREE, [phase])[0]
            body = _body_wave(site.model, wave.time, wave.ray_param_sec_degree / KM_PER_DEGREE, phase, wavelet)
            up, away = body + _rayleigh_wave(metres / 1000)
            turn = np.radians(back_azimuth + 180 - site.azimuth + rng.normal(0, 3))  # paths bend a little
            channels = {"BHZ": up, "BH1": away * np.cos(turn), "BH2": away * np.sin(turn)}
            for code, samples in channels.items():
                noise = _coloured(rng, samples.size, (0.02, 3))
                header = {"station": site.name, "channel": code, "delta": _DT, "starttime": origin}
                stream += obspy.Trace(np.round(1000 * (samples + noise / noise.std() / _SNR)).astype(np.int32), header)
        stream.write(str(folder / "records" / f"{number:02d}.mseed"), "MSEED")
        for column, value in zip(catalogue.values(), (str(origin), latitude, longitude, _DEPTH, 6.5), strict=True):
            column.append(value)
    write_table(folder / "events.csv", catalogue)


def _destination(site: SeafloorStation, distance: float, azimuth: float) -> tuple[float, float]:
    start, arc, heading = np.radians([site.latitude, distance, azimuth])
    sine = np.sin(start) * np.cos(arc) + np.cos(start) * np.sin(arc) * np.cos(heading)
    east = np.arctan2(np.sin(heading) * np.sin(arc) * np.cos(start), np.cos(arc) - np.sin(start) * sine)
    return np.degrees(np.arcsin(sine)), (site.longitude + np.degrees(east) + 180) % 360 - 180


def _coloured(rng: np.random.Generator, samples: int, band: tuple[float, float]) -> Floats:
    return sosfilt(butter(1, band, "bandpass", fs=1 / _DT, output="sos"), rng.standard_normal(samples))


def _wavelet(rng: np.random.Generator) -> Floats:
    """Return a random source that lasts 10 to 20 s."""
    length = round(rng.uniform(10, 20) / _DT)
    return _coloured(rng, length, (0.1, 1.5)) * np.sin(np.pi * np.sqrt(np.arange(length) / length))


def _body_wave(model: pyfilo.LayeredModel, time: float, slowness: float, phase: str, wavelet: Floats) -> Floats:
    """Return (up, away)."""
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
