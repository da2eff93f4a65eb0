"""From a station's samples to ground velocity in m/s, by a stated unit or by the instrument response."""

import math
from collections.abc import Sequence

import numpy as np

from pyfilo.records import Channel, UnusableRecord, remove_response
from pyfilo_envelope.envelopes._series import TimeSeries

_UNITS = {"m/s": 1.0, "mm/s": 1e-3, "um/s": 1e-6, "nm/s": 1e-9, "unknown": math.nan}


def convert_to_velocity(
    motion: TimeSeries, channels: Sequence[Channel], unit: str | None, default_unit: str | None, is_envelope: bool
) -> tuple[bool, list[str]]:
    """Bring the rows of `motion` to m/s in place. Return whether that was possible, and any warnings.

    `unit` wins over the unit in a record's header, which wins over `default_unit`. Only without any of them is a
    response removed, and never from an envelope. Either all rows are converted or none is.
    """
    for channel in channels:
        if channel.quantity not in (None, "velocity"):
            raise UnusableRecord(f"its header says that it is {channel.quantity}; give velocity")
    if unit:
        return _scale(motion, [_UNITS[unit]] * len(channels)), _unit_conflicts(channels, unit)
    default = _UNITS[default_unit or "unknown"]
    if _scale(motion, [channel.unit if math.isfinite(channel.unit) else default for channel in channels]):
        return True, []
    if default_unit or is_envelope:
        return False, []
    warnings = [warning for channel in channels for warning in channel.warnings("response")]
    # A response that is not to ground motion, or cannot be computed, raises UnusableRecord here.
    quarter_rate = np.array([0.25 / motion.dt])
    lacking = [channel.name for channel in channels if channel.frequency_response(quarter_rate) is None]
    if not lacking:
        for row, channel in zip(motion.values, channels, strict=True):
            row[:] = remove_response(row, motion.dt, channel)
    elif len(lacking) < len(channels):
        warnings.append(
            f"{lacking[0]} has no response, so all of its station's components stay in counts and are summed as if "
            "their gains were alike."
        )
    return not lacking, warnings


def _scale(motion: TimeSeries, sizes: Sequence[float]) -> bool:
    """Multiply each row by the size of its unit in m/s, if all of those are known."""
    if not all(map(math.isfinite, sizes)):
        return False
    for row, size in zip(motion.values, sizes, strict=True):
        row *= size
    return True


def _unit_conflicts(channels: Sequence[Channel], unit: str) -> list[str]:
    for channel in channels:
        if abs(channel.unit / _UNITS[unit] - 1) > 1e-6:
            return [f"{channel.station} is in units of {channel.unit:g} m/s by its header, but unit = {unit} is used."]
    return []
