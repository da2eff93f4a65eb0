"""The steps from a config to the source time functions, and the warnings that each step raises."""

import math
from dataclasses import dataclass, field
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import random_stream
from pyfilo_envelope.envelopes._processing import EventEnvelopes, load_envelopes
from pyfilo_envelope.envelopes._series import TimeSeries
from pyfilo_envelope.envelopes._settings import RecordSettings
from pyfilo_envelope.envelopes._summary import left_out_warnings
from pyfilo_envelope.stf._conventional import ConventionalEstimate, conventional_estimate
from pyfilo_envelope.stf._deconvolution import DeconvolvedSource, deconvolve_powers, predict_envelope
from pyfilo_envelope.stf._settings import PathCorrectionSettings, StfSettings

_SHALLOW = 10.0  # km: the paper's tremor was at 6 km, and its earthquake at 11 km was not broadened
_NEAR = 10.0  # km


@dataclass
class StfEstimates:
    """The source time functions, with the envelopes that they came from.

    `path_powers` are the simulated mean squares by station. `predicted` has, by estimate and station, the envelope
    of that source time function after that path.
    """

    envelopes: EventEnvelopes
    conventional: ConventionalEstimate
    warnings: list[str]
    path_powers: dict[str, TimeSeries] = field(default_factory=dict)
    corrected: DeconvolvedSource | None = None
    predicted: dict[str, dict[str, TimeSeries]] = field(default_factory=dict)

    @property
    def sources(self) -> dict[str, TimeSeries]:
        """The source time functions by label."""
        sources = {"conventional": self.conventional.rate}
        if self.corrected:
            sources["corrected"] = TimeSeries(self.corrected.rate, self.corrected.dt, self.corrected.start)
        return sources


def estimate_without_paths(settings: StfSettings) -> StfEstimates:
    """Read everything, and make the conventional estimate. This is as far as ``pyfilo check`` goes."""
    event = settings.source.as_event() if settings.source else None
    envelopes = load_envelopes(settings.records, settings.envelope, event)
    estimates = StfEstimates(envelopes, conventional_estimate(envelopes, settings), list(envelopes.warnings))
    if settings.correction:
        _load_paths(estimates, settings, settings.correction.simulation)
    estimates.warnings += _conventional_warnings(estimates, settings) + left_out_warnings(envelopes.records.left_out)
    return estimates


def apply_paths(estimates: StfEstimates, settings: StfSettings, correction: PathCorrectionSettings) -> None:
    """Add the corrected estimate if it is wanted, and each estimate's predicted envelopes."""
    if correction.deconvolve:
        estimates.corrected = _deconvolve(estimates, settings, correction.bootstrap)
    for label, source in estimates.sources.items():
        estimates.predicted[label] = {
            name: predict_envelope(power, source) for name, power in estimates.path_powers.items()
        }


def _conventional_warnings(estimates: StfEstimates, settings: StfSettings) -> list[str]:
    envelopes, depth = estimates.envelopes, estimates.envelopes.records.source_depth
    records = [envelopes.stations[name].record for name in estimates.conventional.station_rates]
    offshore = records[0].geometry.water_depth > 0 if settings.energy.offshore is None else settings.energy.offshore
    far_count = sum(record.geometry.distance > _NEAR for record in records)
    warnings = []
    if offshore and depth < _SHALLOW and far_count:
        is_corrected = settings.correction and settings.correction.deconvolve
        cure = "prefer the corrected one" if is_corrected else "use nearer stations, or the path's [correction]"
        warnings.append(
            f"The source is shallow and offshore, and {far_count} station(s) are beyond {_NEAR:g} km. Sediment "
            f"broadens their envelopes, so the conventional function is likely too long and too late; {cure}."
        )
    if not envelopes.in_si_units:
        warnings.append(
            "Amplitudes have no physical unit, so only the shape is given. For energy and moment, give every station's "
            "response in records.stations, or records.unit."
        )
    elif any(len(record.motion.values) < 3 and not record.is_envelope for record in records):
        warnings.append("Some stations lack components; their energy is scaled up to three.")
    if math.isnan(depth):
        warnings.append("The source's depth is unknown, and distances are epicentral.")
    if estimates.conventional.stack.is_cut_short():
        warnings.append("The stack is above half its peak at an end or a gap, so the event may be longer.")
    return warnings


def _load_paths(estimates: StfEstimates, settings: StfSettings, simulation: list[Any]) -> None:
    observed = estimates.envelopes
    simulated = load_envelopes(RecordSettings(waveforms=simulation), settings.envelope, components_of=observed)
    subject = f"correction.simulation: {simulated.records.label}"
    if not simulated.records.from_origin:
        raise InputError(f"{subject} has no origin time; set the SAC header o")
    moved_count, reasons = 0, dict(simulated.records.left_out)
    for name in estimates.conventional.station_rates:
        if name not in simulated.stations:
            reason = reasons.get(name, "the simulation has no such station")
            observed.records.left_out.append((f"{name}, from the correction", reason))
            continue
        estimates.path_powers[name] = simulated.stations[name].curve.squared()
        distance = observed.stations[name].record.geometry.distance
        moved_count += abs(distance - simulated.stations[name].record.geometry.distance) > 1 + 0.1 * distance
    if not estimates.path_powers:
        raise InputError(f"{subject} has none of the stations in use; name them alike")
    counts = {
        "end above a tenth of their peak power; simulate for longer": sum(
            power.values[-1] > 0.1 * power.peak for power in estimates.path_powers.values()
        ),
        "are at other distances": moved_count,
        "have no known unit or response, so site factors include any difference in their gains": len(
            estimates.path_powers.keys() & simulated.without_unit
        ),
    }
    estimates.warnings += simulated.warnings
    estimates.warnings += [f"{count} simulated envelope(s) {fault}." for fault, count in counts.items() if count]


def _deconvolve(estimates: StfEstimates, settings: StfSettings, draw_count: int) -> DeconvolvedSource:
    stations, period = estimates.envelopes.stations, settings.stacking.low_pass
    # The conventional window is late by as much as the paths' peaks follow the direct wave.
    peak_delays = [
        power.peak_time - stations[name].record.geometry.hypocentral_distance / settings.energy.vs
        for name, power in estimates.path_powers.items()
    ]
    first, last = estimates.conventional.window
    span = first - max(*peak_delays, 0) - period, last - min(*peak_delays, 0) + period
    pairs = [(stations[name].curve.squared(), power) for name, power in estimates.path_powers.items()]
    if len(pairs) < 3:
        estimates.warnings.append("With fewer than three stations there is no bootstrap band.")
    return deconvolve_powers(pairs, span, period, draw_count, random_stream(settings.seed))
