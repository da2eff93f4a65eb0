"""From records to envelopes."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, signal

from pyfilo import InputError
from pyfilo.plugin_api import Floats
from pyfilo_envelope.envelopes._observed import read_observed
from pyfilo_envelope.envelopes._records import Record, Records, UnusableError
from pyfilo_envelope.envelopes._series import Series, moving_average, stretches
from pyfilo_envelope.envelopes._settings import Recipe, RecordSettings, SourceSettings
from pyfilo_envelope.envelopes._simulated import read_simulation, simulation_folder

_SAMPLES_PER_WINDOW = 20


@dataclass(frozen=True)
class Envelope:
    record: Record
    curve: Series


@dataclass(frozen=True)
class Envelopes:
    """The envelopes by station, from the nearest outward."""

    records: Records
    stations: dict[str, Envelope]
    warnings: list[str]

    @property
    def physical(self) -> bool:
        return all(one.record.physical for one in self.stations.values())


def load_envelopes(
    settings: RecordSettings,
    recipe: Recipe,
    source: SourceSettings | None = None,
    zero: float | None = None,
    like: Envelopes | None = None,
    unit: str | None = None,
) -> Envelopes:
    """Read records and make their envelopes. Whatever is not used is in ``records.left_out``, with the reason.

    Stations keep only the components that they have in `like`. `zero` and `unit` are as in `read_observed`.
    """
    folders = [folder for folder in map(simulation_folder, settings.waveforms) if folder]
    if folders and len(settings.waveforms) > 1:
        raise InputError(f"{folders[0]} is a simulation, which must be given alone; overlay others with --compare")
    if folders and (source or settings.events or settings.ready or settings.unit):
        raise InputError(
            f"{folders[0]} is a simulation, with its own source and unit; remove those settings, and ready"
        )
    records = read_simulation(folders[0], settings) if folders else read_observed(settings, source, zero, unit)
    made = {}
    for one in sorted(records.stations, key=lambda one: (np.nan_to_num(one.place.distance, nan=1e9), one.name)):
        try:
            if settings.distance and not settings.distance[0] <= one.place.distance <= settings.distance[1]:
                where = "unknown" if math.isnan(one.place.distance) else f"{one.place.distance:.3g} km"
                raise UnusableError(f"its distance, {where}, is outside the range asked for")
            record = one.like(like.stations[one.name].record) if like and one.name in like.stations else one
            made[one.name] = Envelope(record, make_envelope(record, recipe))
        except UnusableError as reason:
            records.left_out.append((one.name, str(reason)))
    records.require(len(made), settings.waveforms[0])
    warnings = []
    if recipe.band[1] > records.resolved_hz:
        warnings.append(f"{settings.waveforms[0].name} resolves only {records.resolved_hz:.3g} Hz; lower the band.")
    return Envelopes(records, made, warnings)


def make_envelope(record: Record, recipe: Recipe) -> Series:
    """Return the envelope of all components, at about 20 samples per smoothing window."""
    motion = record.motion
    if record.ready:
        if np.sum(motion.values < 0) > 0.2 * np.isfinite(motion.values).sum():
            raise UnusableError("it is often negative, so it is no envelope; leave out ready")
        curve = Series(np.sqrt(np.sum(np.maximum(motion.values, 0) ** 2, axis=0)), motion.dt, motion.start)
    else:
        if recipe.band[1] >= 0.5 / motion.dt:
            raise UnusableError(
                f"its Nyquist frequency is {0.5 / motion.dt:g} Hz; lower the band (--band) from {recipe.band[1]:g} Hz"
            )
        if recipe.method == "hilbert" and recipe.smooth <= 2 * motion.dt:
            raise UnusableError("smooth must be over two of its samples")
        values = np.full(motion.values.shape[1], np.nan)
        for part in stretches(motion.values):
            if (part.stop - part.start) * motion.dt >= max(2 / recipe.centre, recipe.smooth, 8 * motion.dt):
                values[part] = _smoothed(motion.values[:, part], motion.dt, recipe)
        step = max(math.floor(recipe.smooth / _SAMPLES_PER_WINDOW / motion.dt + 1e-6), 1)
        curve = Series(values[::step].copy(), motion.dt * step, motion.start)
    if np.isfinite(curve.values).sum() < 8:
        raise UnusableError("its components share no stretch that is long enough for the band and the smoothing")
    if not curve.peak > 0:
        raise UnusableError("it has no motion in the band")
    return curve


def zero_phase(values: Floats, dt: float, band: tuple[float, float], poles: int) -> Floats:
    """Apply a Butterworth filter forward and back. A band from 0 is a low-pass."""
    pad = min(values.shape[-1] - 1, math.ceil(3 / (band[0] or band[1]) / dt))
    # An odd extension about one noisy sample would be a step.
    return np.asarray(signal.sosfiltfilt(_sections(dt, band, poles), values, padtype="even", padlen=pad))


@functools.lru_cache(64)
def _sections(dt: float, band: tuple[float, float], poles: int) -> Any:
    return signal.butter(poles, band if band[0] else band[1], "band" if band[0] else "low", fs=1 / dt, output="sos")


def _smoothed(rows: Floats, dt: float, recipe: Recipe) -> Floats:
    rows = zero_phase(rows - rows.mean(axis=1, keepdims=True), dt, recipe.band, 4)
    if recipe.method == "rms":
        return np.sqrt(moving_average(np.sum(rows**2, axis=0), recipe.smooth / dt))
    analytic = signal.hilbert(rows, fft.next_fast_len(rows.shape[1]))[:, : rows.shape[1]]
    return np.maximum(zero_phase(np.linalg.norm(analytic, axis=0), dt, (0, 1 / recipe.smooth), 2), 0)
