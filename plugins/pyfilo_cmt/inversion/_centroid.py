"""One event's inversion: the region and its widening, the flags, and the bootstrap."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyfilo import InputError
from pyfilo.plugin_api import (
    Archive,
    Event,
    Floats,
    Frame,
    Greens,
    SourceGrid,
    StationEpoch,
    magnitude_of,
    random_stream,
    scalar_moment,
)
from pyfilo_cmt.catalogue._solution import ELEMENTS, Solution, kagan_angle
from pyfilo_cmt.inversion._filtering import check_greens, synthetics
from pyfilo_cmt.inversion._grid_search import MOMENT, Scan, Scanner
from pyfilo_cmt.inversion._records import Record, gather
from pyfilo_cmt.inversion._settings import CmtSettings, Search
from pyfilo_cmt.inversion._tensor_fit import basis_of, fit

_SIDES = (("southern", "northern"), ("western", "eastern"), ("upper", "lower"))


@dataclass(frozen=True)
class Prepared:
    """All that a search needs. `places` is (node, km north and east of the epicentre, depth); `box` is (axis, ends)."""

    event: Event
    greens: Greens
    records: list[Record]
    dropped: dict[str, str]
    places: Floats
    box: NDArray[np.intp]


@dataclass(frozen=True)
class Inversion:
    """`scans` are by duration, the best first. `draws` are the bootstrap's tensors."""

    solution: Solution
    scans: list[Scan]
    draws: Floats
    widened: int


def prepare(settings: CmtSettings, event: Event, archive: Archive, epochs: list[StationEpoch]) -> Prepared:
    chosen = settings.filter
    greens = settings.greens.open(event, chosen.band, chosen.window + 1 / chosen.band[0])
    check_greens(greens, chosen)
    north, east = Frame(event.latitude, event.longitude).to_xy(*greens.grid.geographic())
    places = np.stack(np.broadcast_arrays(north[..., None], east[..., None], greens.grid.depth), axis=-1)
    box = _first_box(greens.grid, places, settings.search)
    places, nodes = places.reshape(-1, 3), _nodes(greens.grid, box)
    nearest = nodes[[np.linalg.norm(places[nodes] - [0, 0, event.depth], axis=1).argmin()]]
    records, dropped = gather(settings, event, archive, epochs, greens)
    for record in records[::-1]:
        traces = greens.read(record.station, nearest).astype(float)
        end = greens.start + traces.shape[-1] * greens.dt
        if end < chosen.window - chosen.step:
            raise InputError(f"the Green's functions end at {end:g} s; shorten filter.window to that")
        power = np.sum(synthetics(greens, traces, chosen, 0, int(end / chosen.step)) ** 2, axis=(0, 1, 2))
        if power[: chosen.count].sum() < 0.5 * power.sum():
            peak = power.argmax() * chosen.step
            dropped[record.station.station] = f"filter.window misses most of the waves, which peak at {peak:.0f} s"
    records = [one for one in records if one.station.station not in dropped]
    if sum(len(one.components) for one in records) < 3:
        causes = Counter(why for why in dropped.values() if why not in ("no usable channel", "no component is left"))
        example = {why: name for name, why in reversed(dropped.items())}
        reasons = "; ".join(f"{example[why]}: {why}" for why, _ in causes.most_common(3))
        raise InputError(f"fewer than three traces can be used. {reasons or 'Add stations to input.waveforms'}")
    return Prepared(event, greens, records, dropped, places, box)


def invert(settings: CmtSettings, prepared: Prepared, name: str) -> Inversion:
    grid, search, box, widened = prepared.greens.grid, settings.search, prepared.box.copy(), 0
    while True:
        nodes = _nodes(grid, box)
        scans = [Scanner(settings, prepared.greens, prepared.records, nodes, one).run() for one in search.durations]
        scans.sort(key=lambda scan: -scan.reduction.max())
        scan = scans[0]
        index = np.array(np.unravel_index(nodes[scan.best], grid.usable.shape))
        wider = box + (index[:, None] == box) * [-1, 1] * np.maximum(np.diff(prepared.box) // 2, 2)
        wider = np.clip(wider, 0, np.array(grid.usable.shape)[:, None] - 1)
        wider[2] = box[2]
        hopeless = scan.reduction.max() < search.min_variance_reduction / 2
        if not (search.widen and search.radius) or hopeless or np.array_equal(wider, box):
            break
        box, widened = wider, widened + 1
    errors, draws = _bootstrap(settings, prepared, scans)
    latitude, longitude = (float(one[index[0], index[1]]) for one in grid.geographic())
    solution = Solution(
        name,
        prepared.event.time + settings.trial_times[scan.times[scan.best]],
        latitude,
        longitude,
        float(grid.depth[index[2]]),
        MOMENT * scan.tensors[scan.best],
        float(scan.reduction[scan.best]),
        scan.duration,
        prepared.event,
        len(prepared.records),
        errors,
        tuple(_flags(settings, prepared, scan, index, box)),
    )
    return Inversion(solution, scans, draws, widened)


def _first_box(grid: SourceGrid, places: Floats, search: Search) -> NDArray[np.intp]:
    away = np.abs(places[:, :, 0, :2]).max(axis=-1)
    spacing = max(np.linalg.norm(np.diff(places[:, :, 0], axis=axis), axis=-1).max(initial=1) for axis in (0, 1))
    if not away.min() <= max(search.radius, spacing):
        raise InputError(
            f"the nearest node is {away.min():.0f} km from the event; check its position, or search.radius"
        )
    top, bottom = search.depth or (-np.inf, np.inf)
    levels = (grid.depth >= top - 1e-6) & (grid.depth <= bottom + 1e-6)
    wanted = (away <= max(search.radius, away.min()) + 1e-6)[..., None] & levels
    if not (wanted & grid.usable).any():
        depths = f"{grid.depth[0]:g} to {grid.depth[-1]:g} km"
        raise InputError(f"no node in rock lies within search.depth and search.radius; the nodes span {depths}")
    return np.array([(one.min(), one.max()) for one in np.nonzero(wanted)])


def _nodes(grid: SourceGrid, box: NDArray[np.intp]) -> NDArray[np.intp]:
    inside = np.zeros(grid.usable.shape, bool)
    inside[tuple(slice(first, last + 1) for first, last in box)] = True
    return np.flatnonzero(inside & grid.usable)


def _flags(settings: CmtSettings, prepared: Prepared, scan: Scan, index: Any, box: NDArray[np.intp]) -> list[str]:
    search, flags = settings.search, []
    if scan.reduction.max() < search.min_variance_reduction:
        flags.append(f"the variance reduction is under {search.min_variance_reduction:g} %")
    for at, ends, sides in zip(index, box, _SIDES, strict=True):
        flags += [
            f"the best node is on the region's {side} edge"
            for end, side in zip(ends, sides, strict=True)
            if at == end and ends[0] < ends[1]
        ]
    if index[2] > box[2, 0] and not prepared.greens.grid.usable[index[0], index[1], index[2] - 1]:
        flags.append("the best node is the highest in rock")
    if scan.by_time.size > 1 and scan.times[scan.best] in (0, scan.by_time.size - 1):
        flags.append("the centroid time is at an end of search.time")
    if len(search.durations) > 1 and scan.duration == max(search.durations):
        flags.append("the duration is the longest of search.durations")
    if 2 * sum(one.late for one in prepared.records) > len(prepared.records):
        flags.append("larger waves follow the window at most stations")
    basis = basis_of(search.tensor)
    values = np.linalg.eigvalsh(basis @ scan.normal[:, 0].sum(axis=0) @ basis.T)
    if search.tensor != "double-couple" and values[0] <= 1e-6 * values[-1]:
        flags.append("the records do not constrain every element of the tensor")
    return flags


def _bootstrap(settings: CmtSettings, prepared: Prepared, scans: list[Scan]) -> tuple[dict[str, float], Floats]:
    """Draw stations with replacement, and choose the node, time, duration and tensor again among the best trials."""
    stations, kind = len(prepared.records), settings.search.tensor
    if stations < 3 or settings.search.bootstrap < 2:
        return {}, np.empty((0, 6))
    normal, right, energy = (
        np.concatenate([getattr(scan, name) for scan in scans], axis=1) for name in ("normal", "right", "energy")
    )
    sources = np.vstack(
        [
            np.column_stack([prepared.places[one.nodes[nodes]], settings.trial_times[times], 0 * times + one.duration])
            for one in scans
            for nodes, times in [one.rivals.T]
        ]
    )
    basis, finalists = basis_of(kind), []
    reduced, projected = basis @ normal @ basis.T, right @ basis.T
    reduced += (1e-12 * np.einsum("snii->sn", reduced) + 1e-100)[..., None, None] * np.eye(len(basis))
    for counts in random_stream(settings.seed).multinomial(
        stations, [1 / stations] * stations, settings.search.bootstrap
    ):
        matrix, vector, total = (np.tensordot(counts, one, 1) for one in (reduced, projected, energy))
        shares = np.sum(np.linalg.solve(matrix, vector[..., None])[..., 0] * vector, axis=1) / total
        best = np.argsort(-shares)[: 20 if kind == "double-couple" else 1]
        finalists.append((best, *(np.tensordot(counts, one[:, best], 1) for one in (normal, right)), total[best]))
    trials, matrices, vectors, totals = (np.concatenate(one) for one in zip(*finalists, strict=True))
    tensors, gains = fit(matrices, vectors, kind)
    winners = (gains / totals).reshape(len(finalists), -1).argmax(axis=1) + best.size * np.arange(len(finalists))
    draws = MOMENT * tensors[winners]
    names = ["north_km", "east_km", "depth_km", "time_s", "duration_s", "mw", *(f"{one}_n_m" for one in ELEMENTS)]
    spread = np.column_stack([sources[trials[winners]], magnitude_of(scalar_moment(draws)), draws]).std(axis=0, ddof=1)
    angles = kagan_angle(draws, scans[0].tensors[scans[0].best])
    return dict(zip(names, spread.round(9).tolist(), strict=True)) | {
        "kagan_deg": float(np.mean(angles**2) ** 0.5)
    }, draws
