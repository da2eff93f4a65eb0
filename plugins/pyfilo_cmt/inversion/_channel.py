"""One channel's record, as filtered ground motion."""

from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, StationEpoch, Waveform
from pyfilo_cmt.inversion._filtering import processed
from pyfilo_cmt.inversion._settings import METRES, CmtSettings

_IDEP = {6: "displacement", 7: "velocity", 8: "acceleration"}


class Unfit(Exception):
    """Why a trace or station is left out."""


def ground_motion(
    settings: CmtSettings, station: StationEpoch, pieces: list[Waveform], origin: float, span: Floats, times: Floats
) -> Floats:
    """Return a channel in SI units at `times` after the origin, with NaN where it has no record. `span` must have."""
    samples, start, trace = _continuous(pieces, origin, span)
    given, (low, high), dt = settings.input, settings.filter.band, trace.dt
    if high > 0.4 / dt:
        raise Unfit(f"a sample every {dt:g} s is too few for filter.band")
    if not np.ptp(samples):
        raise Unfit("the record is flat")
    quantity, factor = _quantity(settings, station, trace), None
    if quantity == "counts":
        quantity, factor = "velocity", _inverse_response(station, trace.channel, (low, high))
    elif given.unit:
        samples = samples * METRES[given.unit]
    else:
        raise InputError(f'{trace.path} is {quantity}, in a unit that the config lacks; give input.unit, such as "m"')
    own = start + dt * np.arange(samples.size)
    if not given.filtered:
        rate = np.diff(samples, prepend=samples[0]) if quantity == "displacement" else samples
        rate = rate - np.polynomial.Polynomial.fit(own, rate, int(factor is not None))(own)
        for inward, room in ((own - own[0], span[0] - own[0]), (own[-1] - own, own[-1] - span[1])):
            rate *= np.sin(np.pi / 2 * np.minimum(inward / np.clip(room, 2 * dt, 1 / low), 1)) ** 2
        samples = np.cumsum(rate) if quantity == "displacement" else rate
    motion = processed(samples, dt, times - start, settings.filter, quantity, given.filtered, factor)
    return np.where((times >= min(own[0], span[0]) - 1e-6) & (times <= max(own[-1], span[1]) + 1e-6), motion, np.nan)


def _continuous(pieces: list[Waveform], origin: float, span: Floats) -> tuple[Floats, float, Waveform]:
    """Return the unbroken, finite samples that cover the span, with their start and one of their traces."""
    runs: list[tuple[Floats, float, Waveform]] = []
    for piece in pieces:
        start, samples = (piece.epoch_time or 0) - origin, piece.samples.astype(float)
        if runs and runs[-1][2].dt == piece.dt:
            earlier, begun, _ = runs[-1]
            overlap = earlier.size - (start - begun) / piece.dt
            if overlap > -0.1 and abs(overlap - round(overlap)) < 0.1:
                samples, start = np.concatenate([earlier, samples[round(overlap) :]]), begun
                runs.pop()
        runs.append((samples, start, piece))
    for samples, start, trace in runs:
        holes = np.array([-1, *np.flatnonzero(~np.isfinite(samples)), samples.size])
        first, last = start + trace.dt * (holes[:-1] + 1), start + trace.dt * (holes[1:] - 1)
        for index in np.flatnonzero((first <= span[0] + trace.dt / 2) & (last >= span[1] - trace.dt / 2)):
            return samples[holes[index] + 1 : holes[index + 1]], first[index], trace
    raise Unfit(
        f"no unbroken record from {span[0]:g} to {span[1]:g} s after the origin, as search.time and filter.window need"
    )


def _quantity(settings: CmtSettings, station: StationEpoch, trace: Waveform) -> str:
    given, stated = settings.input, _IDEP.get(trace.header.get("idep", 0))
    if given.quantity and stated not in (None, given.quantity):
        raise InputError(f"{trace.path} says that it is {stated}, but input.quantity is {given.quantity}; mend one")
    quantity = given.quantity or stated
    if quantity is None and (given.unit or not given.stations):
        raise InputError(f"{trace.path} does not say what it records; give input.quantity and input.unit")
    if given.filtered and quantity != settings.filter.quantity:
        raise InputError(f"filtered records must be in filter.quantity, {settings.filter.quantity}; set input.quantity")
    length, _, _ = (unit := str(trace.header.get("kuser0"))).partition("/")  # as pyfilo simulate writes it
    own = {length: "displacement", f"{length}/s": "velocity"}.get(unit)
    if own and length in METRES and (own != quantity or given.unit not in (None, length)):
        cure = f'set input.quantity to "{own}" and input.unit to "{length}"'
        raise InputError(f"{trace.path} says that it is in {unit}, but the config differs; {cure}")
    return quantity or "counts"


def _inverse_response(station: StationEpoch, channel: str, band: tuple[float, float]) -> Any:
    try:
        within = station.response(channel, np.geomspace(*band, 8))
    except InputError as error:
        raise Unfit(str(error)) from None
    if within is None or not np.abs(within).min() > 0:
        raise Unfit("no response in input.stations; give StationXML, or input.quantity and input.unit")

    def inverse(frequencies: Floats) -> Any:  # the water level lies far under the band, which is left exact
        response = station.response(channel, frequencies)
        return np.conj(response) / np.maximum(np.abs(response), 0.01 * np.abs(within).min()) ** 2

    return inverse
