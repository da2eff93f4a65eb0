"""A station in the fit: where it is, the times of its samples, and its record."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyfilo.plugin_api import Floats, Greens
from pyfilo.records import Channel, Event, StationEpoch, StationMetadata, UnusableRecord, geodesic
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._warnings import RecordWarning

_SAME_PLACE = 1.0  # km between a station and the place that its Green's functions are for


@dataclass(frozen=True)
class FilteredRecord:
    """A station's filtered ground motion, ready to be fitted.

    Attributes
    ----------
    name : str
        Its code, after its network's if two networks share the code.
    station : StationEpoch
        The station as the Green's functions are asked for it.
    sensor : str
        Its SEED identifier, without the component's letter.
    distance, azimuth : float
        From the epicentre, in km and degrees.
    components : str
    directions : numpy.ndarray
        (component, north east up).
    samples : numpy.ndarray
        (component, time), in SI units. The window of trial time i, with a fitted shift of k samples, starts at
        sample ``settings.max_lag + i + k``.
    snr : numpy.ndarray
        Each component's signal-to-noise ratio.
    weight : float
        The factor on its squared residuals.
    peaks_late : bool
        Whether the largest waves come after every window.
    warnings : list of RecordWarning
    """

    name: str
    station: StationEpoch
    sensor: str
    distance: float
    azimuth: float
    components: str
    directions: Floats
    samples: Floats
    snr: Floats
    weight: float
    peaks_late: bool
    warnings: list[RecordWarning]


def locate_station(
    name: str, site: Channel, time: float, metadata: StationMetadata, greens: Greens
) -> tuple[StationEpoch, list[str]]:
    """Return a station as the Green's functions know it, and any warnings about its position.

    The position is that of the station metadata, or else that of the Green's functions, or else the SAC header's.
    """
    if greens.stations is not None:
        spellings = (f"{site.network}.{site.station}", name, site.station)
        name = next((spelling for spelling in spellings if spelling in greens.stations), "")
        if not name:
            raise UnusableRecord("no Green's functions")
    if metadata.epochs and not site.listed:
        raise UnusableRecord("not in input.stations at the event's time")
    epochs = (epoch for epoch in metadata.station_epochs(site.station, site.network) if epoch.start <= time < epoch.end)
    station = next(epochs, StationEpoch(name, math.nan, math.nan))
    position, warnings = (site.latitude, site.longitude), site.warnings("position")
    computed_for = (greens.stations or {}).get(name, (math.nan, math.nan))
    apart = geodesic(computed_for, position).distance
    if math.isnan(station.latitude + station.longitude) and np.isfinite(computed_for).all():
        position = computed_for
        if apart > _SAME_PLACE:
            warnings.append(
                f"The headers of {site.station} put it {apart:.1f} km from the place that its Green's functions "
                "are for, which is used."
            )
    elif apart > _SAME_PLACE:
        raise UnusableRecord(f"its Green's functions are for a place {apart:.1f} km away")
    if not np.isfinite(position).all():
        raise UnusableRecord("no latitude and longitude; give input.stations")
    return replace(station, station=name, latitude=position[0], longitude=position[1]), warnings


def time_to_read(settings: CmtSettings, event: Event) -> tuple[float, float]:
    """Return the POSIX times between which records are needed: the windows, noise before them, and room to filter."""
    search, window = settings.search, settings.filter.window
    room = 3 / settings.filter.band[0] + search.max_shift + max(map(abs, [0, *search.shifts.values()]))
    return event.time + min(search.time[0], -window) - room, event.time + search.time[1] + window + room


def record_times(settings: CmtSettings, name: str) -> tuple[Floats, slice]:
    """Return the times of a station's samples in s after the origin, and the part of them that any window covers.

    The earlier samples measure the noise, and the later ones show whether larger waves follow.
    """
    step = settings.filter.step
    first = settings.search.time[0] + settings.search.shifts.get(name, 0) - settings.max_lag * step
    fitted = settings.trial_times.size + settings.filter.sample_count + 2 * settings.max_lag - 1
    before = math.ceil((settings.filter.window + max(first, 0)) / step)
    after = math.ceil(2 / settings.filter.band[0] / step)
    return first + step * np.arange(-before, fitted + after), slice(before, before + fitted)


def signal_to_noise(settings: CmtSettings, times: Floats, samples: Floats) -> float:
    """Return the RMS in the window after the origin over the RMS before it; NaN if under one period of noise exists."""
    recorded = np.isfinite(samples)
    noise = samples[recorded & (times < 0)]
    signal = samples[recorded & (times >= 0) & (times < settings.filter.window)]
    if noise.size * settings.filter.step * settings.filter.band[1] < 1 or not signal.size:
        return math.nan
    return float(np.sqrt(np.mean(signal**2) / (np.mean(noise**2) or 1e-200)))
