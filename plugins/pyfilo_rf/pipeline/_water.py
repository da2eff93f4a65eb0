"""Measuring a station's water reverberation, and dropping the events in which the inverse filter fails."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyfilo_rf.methods._water_reverberation import (
    ANY_DELAY,
    WaterReverberation,
    estimate_water_reverberation,
    usable_band,
)
from pyfilo_rf.pipeline._event_log import RecordingOutcome, kept
from pyfilo_rf.pipeline._selection import RotatedRecords
from pyfilo_rf.pipeline._settings import RfSettings

WATER_VP = 1.5  # km/s
_SAME_DEPTH = 0.05  # km, which changes the two-way time by 0.07 s


def water_warnings(outcomes: Sequence[RecordingOutcome], settings: RfSettings) -> list[str]:
    """Return the doubts about a water depth that sets the search, or a warning that the config ignores the water."""
    if settings.water:
        sites = [] if settings.water.delay else [outcome.recording.site for outcome in kept(outcomes)[:1]]
        return [text for site in sites for text in site.warnings("water_depth")] + _depth_change_warnings(outcomes)
    depths = [depth for outcome in outcomes if (depth := outcome.recording.site.water_depth) > 0]
    if settings.input.phase == "S" or not depths:
        return []
    return [
        f"The station is {depths[0]:.3g} km below sea level, but there is no [water] table, so the water's echo is "
        "not measured and pyfilo hk would take it for land. If it is on the seafloor, add [water]."
    ]


def _depth_change_warnings(outcomes: Sequence[RecordingOutcome]) -> list[str]:
    depths = [depth for outcome in kept(outcomes) if (depth := outcome.recording.site.water_depth) >= 0]
    if not depths or max(depths) - min(depths) <= _SAME_DEPTH:
        return []
    return [
        f"The water is from {min(depths):.3g} to {max(depths):.3g} km deep at the times of the events, but one two-way "
        "time is measured for all of them; process each deployment's events separately."
    ]


def delays_to_search(
    outcomes: Sequence[RecordingOutcome], records: Mapping[str, RotatedRecords], settings: RfSettings
) -> tuple[float, float]:
    """Return the range of two-way times in s, or raise InputError if these records cannot show it."""
    assert settings.water
    first = kept(outcomes)[0]
    depth, example = first.recording.site.water_depth, records[first.name]
    delays = settings.water.delay or ((1.7 * depth / WATER_VP, 2.3 * depth / WATER_VP) if depth > 0 else ANY_DELAY)
    samples = example.direct("P")[example.span(*settings.records)].size
    usable_band(settings.water.band, delays[1], example.dt, samples, names=("water.band", "deconvolution.records"))
    return delays


def measure_water(
    outcomes: Sequence[RecordingOutcome], records: Mapping[str, RotatedRecords], settings: RfSettings
) -> WaterReverberation:
    """Measure the reverberation on the kept events, and drop those for which a filter that is applied fails."""
    assert settings.water
    options, outcomes = settings.water, kept(outcomes)
    events = [records[outcome.name] for outcome in outcomes]
    reverberation = estimate_water_reverberation(
        np.array([event.direct("P")[event.span(*settings.records)] for event in events]),
        events[0].dt,
        delay=delays_to_search(outcomes, records, settings),
        reflection=options.reflection,
        band=options.band,
        regularisation=options.regularisation,
    )
    peaks = reverberation.peak_before.tolist(), reverberation.peak_after.tolist()
    # An echo that the sources share can cancel the water's peak. The peak then says nothing about single events.
    is_masked = reverberation.is_clear and np.median(reverberation.peak_before) <= 0
    for outcome, before, after in zip(outcomes, *peaks, strict=True):
        outcome.measured |= {"echo_before": before, "echo_after": after}
        if settings.filters_water and not (is_masked or abs(after) < before):
            outcome.reason = f"the water filter does not weaken the echo ({before:.2f} before, {after:.2f} after)"
    return reverberation
