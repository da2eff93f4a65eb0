"""Which points of admittance and compliance can be trusted."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pyfilo_dc.seafloor import _spectra as transfer
from pyfilo_dc.seafloor._settings import Spectra
from pyfilo_dc.seafloor._stations import Sensor

MOST_PHASE = 30.0  # degrees
_NOTABLE_GRAVITY = 0.02  # of the compliance


class Selection(NamedTuple):
    curve: transfer.Curve
    kept: Any


def select_curves(
    sensor: Sensor, epochs: Any, spectra: Spectra, segments: int
) -> tuple[dict[str, Selection], list[str]]:
    """Return both curves, and warnings."""
    factors = {"admittance": 1, "compliance": transfer.wavenumber(sensor.frequency, sensor.depth)}
    curves = {
        name: transfer.measure(
            epochs, sensor.frequency, factor * sensor.to_admittance, sensor.bands[name], spectra, segments
        )
        for name, factor in factors.items()
    }
    kept = {name: curve.coherence >= spectra.coherence for name, curve in curves.items()}
    warnings = [
        f"No {name} is written: the coherence stays below {spectra.coherence:g}."
        for name in kept
        if not kept[name].any()
    ]

    def leave_out(name: str, bad: Any, reason: str) -> None:
        if count := np.count_nonzero(kept[name] & bad):
            warnings.append(f"{count} of {kept[name].sum()} points of {name} are left out: {reason}.")
            kept[name] &= ~bad

    cutoff = transfer.highest_infragravity(sensor.depth)
    leave_out(
        "admittance", curves["admittance"].frequency < cutoff, f"below {cutoff:.3g} Hz, ocean waves load the floor"
    )
    leave_out(
        "compliance",
        curves["compliance"].frequency > cutoff,
        f"above {cutoff:.3g} Hz, ocean waves do not reach the floor",
    )
    for name, curve in curves.items():
        reason = "pressure and displacement are out of phase; check the responses, vertical_quantity and the clocks"
        leave_out(name, np.abs(curve.phase) > MOST_PHASE, reason)
    recorded, hidden = curves["compliance"], transfer.attraction(curves["compliance"].frequency, sensor.depth)
    if spectra.gravity:
        curves["compliance"] = replace(recorded, value=recorded.value + hidden)
    # The sign is surest where the waves' gravity matters least, and where there is no overtone.
    signs = (
        recorded.value[kept["compliance"]][-3:]
        if kept["compliance"].any()
        else curves["admittance"].value[kept["admittance"]][:3]
    )
    if signs.size and np.median(signs) < 0:
        cure = "change flip in [input]"
        warnings.append(
            f"No curve is written: the floor rises under pressure, so a channel's polarity is wrong; {cure}."
        )
        kept = {name: np.zeros_like(one) for name, one in kept.items()}
    leave_out("admittance", curves["admittance"].value <= 0, "they are negative, which the fundamental mode's are not")
    leave_out("compliance", curves["compliance"].value <= 0, "they are negative")
    share = (hidden / (np.abs(recorded.value) + hidden))[kept["compliance"]].max(initial=0)
    if share > _NOTABLE_GRAVITY and not spectra.gravity:
        warnings.append(
            f"The waves' own gravity lowers recorded compliance, here by up to {share:.0%}; set gravity = true."
        )
    return {name: Selection(curve, kept[name]) for name, curve in curves.items()}, warnings
