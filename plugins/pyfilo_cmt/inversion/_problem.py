"""All that one event's search needs: its Green's functions, its records and its first region."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Floats, Frame, Greens
from pyfilo.records import Archive, Event, StationMetadata
from pyfilo_cmt.inversion._filtering import check_greens_band, filter_greens
from pyfilo_cmt.inversion._grid_search import Indices
from pyfilo_cmt.inversion._region import first_box, nodes_in
from pyfilo_cmt.inversion._selection import NO_CHANNEL, NO_COMPONENT, RecordSelection
from pyfilo_cmt.inversion._settings import CmtFilter, CmtSettings
from pyfilo_cmt.inversion._stations import FilteredRecord
from pyfilo_cmt.inversion._warnings import RecordWarning


@dataclass(frozen=True)
class CentroidProblem:
    """An event that is ready to be inverted.

    Attributes
    ----------
    event : Event
    greens : Greens
    records : list of FilteredRecord
        Nearest first.
    dropped : dict
        Why each station, channel or component was left out.
    offsets : numpy.ndarray
        (node, 3): each node's km north and east of the epicentre, and its depth.
    box : numpy.ndarray
        The first region to search.
    warnings : list of RecordWarning
    """

    event: Event
    greens: Greens
    records: list[FilteredRecord]
    dropped: dict[str, str]
    offsets: Floats
    box: Indices
    warnings: list[RecordWarning]


def prepare_event(settings: CmtSettings, event: Event, archive: Archive, metadata: StationMetadata) -> CentroidProblem:
    """Open an event's Green's functions and choose its records. Raise InputError if it cannot be inverted."""
    band = settings.filter.band
    greens = settings.greens.open(event, band, settings.filter.window + 1 / band[0])
    check_greens_band(greens, settings.filter)
    north, east = Frame(event.latitude, event.longitude).to_xy(*greens.grid.geographic())
    offsets = np.stack(np.broadcast_arrays(north[..., None], east[..., None], greens.grid.depth), axis=-1)
    box = first_box(greens.grid, offsets, settings.search)
    offsets, nodes = offsets.reshape(-1, 3), nodes_in(greens.grid, box)
    hypocentral_node = nodes[[np.linalg.norm(offsets[nodes] - [0, 0, event.depth], axis=1).argmin()]]
    selection = RecordSelection(settings, event, archive, metadata, greens)
    dropped = selection.dropped
    for record in reversed(selection.records):
        if reason := _why_window_misses(greens, record, hypocentral_node, settings.filter):
            dropped[record.name] = reason
    records = [record for record in selection.records if record.name not in dropped]
    if sum(len(record.components) for record in records) < 3:
        raise InputError(f"fewer than three traces can be used. {_main_reasons(dropped)}")
    warnings = [*map(RecordWarning, event.warnings), *selection.warnings]
    warnings += [warning for record in records for warning in record.warnings]
    return CentroidProblem(event, greens, records, dropped, offsets, box, warnings)


def _why_window_misses(greens: Greens, record: FilteredRecord, node: Indices, settings: CmtFilter) -> str | None:
    """Return a reason if the window holds under half of the energy that is predicted from this node."""
    traces = greens.read(record.station, node).astype(float)
    end = greens.start + traces.shape[-1] * greens.dt
    if end < settings.window - settings.step:
        raise InputError(f"the Green's functions end at {end:g} s; shorten filter.window to that")
    power = np.sum(filter_greens(greens, traces, settings, 0, int(end / settings.step)) ** 2, axis=(0, 1, 2))
    if power[: settings.sample_count].sum() < 0.5 * power.sum():
        return f"filter.window misses most of the waves, which peak at {power.argmax() * settings.step:.0f} s"
    return None


def _main_reasons(dropped: dict[str, str]) -> str:
    """Return the three commonest reasons for leaving records out, each with an example."""
    counts = Counter(reason for reason in dropped.values() if reason not in (NO_CHANNEL, NO_COMPONENT))
    examples = {reason: name for name, reason in reversed(dropped.items())}
    reasons = "; ".join(f"{examples[reason]}: {reason}" for reason, _ in counts.most_common(3))
    return reasons or "Add stations to input.waveforms"
