"""Measuring one station's transfer functions from its continuous records."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from pyfilo import InputError
from pyfilo.plugin_api import Display, Workers, load_settings
from pyfilo.records import Archive
from pyfilo_dc.continuous._reporting import shortened
from pyfilo_dc.continuous._segments import DROPPED, DROPPED_COLUMNS, USED, counts_by_outcome
from pyfilo_dc.seafloor._curves import measure_curves
from pyfilo_dc.seafloor._settings import SeafloorInput, SeafloorSettings, SpectraSettings
from pyfilo_dc.seafloor._spectra import stack_cross_spectra
from pyfilo_dc.seafloor._stations import LEAST_SEGMENTS, SeafloorStation, find_stations
from pyfilo_dc.seafloor._transfer_functions import TransferFunctions

_HANN_MEAN_SQUARE = 3 / 8


@dataclass(frozen=True)
class StationMeasurement:
    """What became of one station. It has no transfer functions if too few of its segments were usable."""

    station: SeafloorStation
    segments: int
    qc_counts: dict[str, dict[str, int]]
    """By channel and outcome."""
    transfer_functions: TransferFunctions | None
    warnings: list[str]

    def why_too_few(self) -> str:
        """Return the message for a station with too few usable segments."""
        reasons = [
            f"{channel}: {text.lower()} in {counts[outcome]}"
            for channel, counts in self.qc_counts.items()
            for outcome, text in DROPPED.items()
            if counts[outcome]
        ]
        return (
            f"{self.station.name} has {self.segments} usable segments and needs {LEAST_SEGMENTS} "
            f"({'; '.join(reasons)}); choose other records, or change segment or max_gap"
        )


def measure_transfer_functions(
    waveforms: Any,
    stations: Any = None,
    *,
    water_depth: float | None = None,
    vertical_gain: float | None = None,
    vertical_quantity: Literal["displacement", "velocity", "acceleration"] = "velocity",
    pressure_gain: float | None = None,
    flip: bool = False,
    segment: float = 1800.0,
    admittance: tuple[float, float] = (0.05, 0.3),
    compliance: tuple[float, float] | None = None,
    points: int = 20,
    coherence: float = 0.8,
    tilt_below: float = 0.1,
    gravity: bool = False,
    max_gap: float = 0.001,
    glitch: float | Literal[False] = 30.0,
) -> TransferFunctions:
    """Measure a seafloor station's admittance and compliance, and the filters that clean its vertical.

    Admittance is the regression of downward displacement Z on pressure P, <P* Z> / <P* P>, once the part that the
    horizontals explain is taken from both. Compliance is that times the wavenumber k of the ocean wave, where
    ω² = g k tanh(kH) in water of depth H.

    Parameters
    ----------
    waveforms : obspy.Stream
        Continuous records of one station: a vertical (``*Z``), a pressure gauge (``?D?``) and any horizontals.
    stations : obspy.Inventory, optional
        Responses, polarities and the water depth. Horizontals need none of these.
    water_depth : float, optional
        In km, in place of that in `stations`.
    vertical_gain, pressure_gain : float, optional
        Flat responses in counts per SI unit, in place of those in `stations`; 1 for records in SI units.
    vertical_quantity : {"velocity", "displacement", "acceleration"}
        What `vertical_gain` is of.
    flip : bool
        Whether one of the two channels has the wrong sign.
    segment : float
        The length of a segment in s. At least 8 must be usable.
    admittance, compliance : tuple of float
        The curves' bands in Hz. That of compliance is by default from 0.004 Hz to √(g/2πH).
    points : int
        In each band, even in the logarithm of frequency.
    coherence : float
        The least squared coherence of a point that is kept.
    tilt_below : float
        Tilt is removed below this frequency, in Hz.
    gravity : bool
        Whether to correct compliance for the pull of the waves' mass. Set it for recorded data.
    max_gap : float
        The share of a segment that may be missing, and is bridged.
    glitch : float or False
        A jump between samples this many times the usual one is removed.

    Returns
    -------
    TransferFunctions
        With the two curves, warnings, figures, and ``clean`` for any other records of the station.

    See Also
    --------
    seafloor : The job, which takes many stations and runs in parallel.

    Examples
    --------
    A floor that sinks by 0.5 km/GPa, recorded in Pa and in m of upward displacement:

    >>> import numpy as np, obspy
    >>> pressure = np.random.default_rng(0).standard_normal(6 * 3600)
    >>> stream = obspy.Stream(
    ...     [obspy.Trace(pressure, {"channel": "LDH"}), obspy.Trace(-0.5e-6 * pressure, {"channel": "LHZ"})]
    ... )
    >>> functions = measure_transfer_functions(
    ...     stream, water_depth=2, pressure_gain=1, vertical_gain=1, vertical_quantity="displacement"
    ... )
    >>> round(float(functions.admittance.value.mean()), 3)
    0.5
    >>> cleaned = functions.clean(stream)
    """
    source = {"waveforms": waveforms, "stations": stations, "water_depth": water_depth, "flip": flip}
    source |= {"vertical_gain": vertical_gain, "vertical_quantity": vertical_quantity, "pressure_gain": pressure_gain}
    curves = {"admittance": admittance, "compliance": compliance, "points": points, "coherence": coherence}
    spectra = {"segment": segment, "max_gap": max_gap, "glitch": glitch, "tilt_below": tilt_below, "gravity": gravity}
    settings = SeafloorSettings(
        input=load_settings(source, SeafloorInput), spectra=load_settings(curves | spectra, SpectraSettings)
    )
    network = find_stations(settings)
    if len(network.stations) > 1:
        names = ", ".join(station.name for station in network.stations)
        raise InputError(f"the records are of {names}; give those of one station at one place, or use seafloor")
    measurement = measure_station(network.stations[0], network.archive, settings.spectra, None, Display(False))
    if measurement.transfer_functions is None:
        raise InputError(measurement.why_too_few())
    return replace(measurement.transfer_functions, warnings=network.warnings + measurement.warnings)


def measure_station(
    station: SeafloorStation, archive: Archive, settings: SpectraSettings, pool: Workers | None, display: Display
) -> StationMeasurement:
    """Stack a station's cross-spectra and measure its curves. A mostly unusable horizontal is left out."""
    stacked = stack_cross_spectra(station, archive, settings, pool, display)
    qc_counts = dict(zip(station.keys, stacked.qc_counts, strict=True))
    sound = station.starts.size - stacked.qc_counts[:, DROPPED_COLUMNS].sum(axis=1)
    failed = [key for key, count in zip(station.keys[2:], sound[2:], strict=True) if count < sound[:2].min() / 2]
    warnings = list(station.warnings)
    if failed:
        station = replace(station, keys=[key for key in station.keys if key not in failed])
        stacked = stack_cross_spectra(station, archive, settings, pool, display)
        qc_counts |= dict(zip(station.keys, stacked.qc_counts, strict=True))
        for key in failed:
            qc_counts[key][USED] = 0
            warnings.append(f"{key[1]} is mostly unusable, so it is left out, and its share of the tilt stays.")
    warnings += shortened(stacked.warnings)
    segments = int(stacked.qc_counts[0, USED])
    by_channel = {key[1]: counts_by_outcome(counts) for key, counts in qc_counts.items()}
    measurement = StationMeasurement(station, segments, by_channel, None, warnings)
    if segments < LEAST_SEGMENTS:
        return replace(measurement, warnings=[*warnings, f"{measurement.why_too_few()}."])
    admittance, compliance, curve_warnings = measure_curves(station, stacked.substacks, settings, segments)
    vertical = archive.describe(station.keys[0])
    functions = TransferFunctions(
        network=vertical.network,
        station=vertical.station,
        channels=[channel for _, channel in station.keys],
        water_depth=station.water_depth,
        segments=segments,
        admittance=admittance,
        compliance=compliance,
        frequency=station.frequency,
        cross_spectra=stacked.substacks.sum(axis=0) * (2 * settings.segment / (_HANN_MEAN_SQUARE * segments)),
        tilt_below=settings.tilt_below,
        least_coherence=settings.coherence,
        warnings=warnings + curve_warnings,
    )
    return replace(measurement, transfer_functions=functions, warnings=list(functions.warnings))
