"""Computing the blocks of a plan. On disk they let a run resume, and keep its memory from growing."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.config import path_of
from pyfilo.plugin_api import CheckpointFormat, Display, Shared, Workers
from pyfilo.records import Archive
from pyfilo_dc.noise._correlator import CorrelationBlock, Correlator
from pyfilo_dc.noise._plan import CorrelationPlan
from pyfilo_dc.noise._settings import ArrayInput

BlockSource = Callable[[], Iterable[CorrelationBlock]]
"""Gives every block of a plan in order, as often as it is called."""

_FORMAT = CheckpointFormat("pyfilo-correlations", 1)
_OPTIONAL_KEYS = (
    "polarities",
    "places",
    "component",
    "azimuths",
)  # of a job's description, which has them only where they apply
_MOST_BYTES_KEPT = 500_000_000


def compute_blocks(
    plan: CorrelationPlan, blocks: Sequence[int], workers: Workers, display: Display
) -> Iterator[CorrelationBlock]:
    """Correlate these blocks, and yield each in order."""
    correlator = Shared(plan.correlator())
    tasks = ((correlator, *plan.task(block)) for block in blocks)
    for done, correlations in enumerate(workers.map(_correlate_block, tasks), 1):
        yield correlations
        display.show("Correlating", done, len(blocks), f"{done} of {len(blocks)} blocks")
    display.remove("Correlating")


def blocks_in_memory(plan: CorrelationPlan, workers: Workers, display: Display) -> BlockSource:
    """Correlate without a folder. Blocks that are too many to keep are computed again if they are needed again."""
    assert plan.settings.max_lag
    assert plan.settings.rate
    blocks = plan.blocks()
    values = len(blocks) * len(plan.components) * plan.distances.size * 2 * plan.settings.max_lag * plan.settings.rate
    if values * np.float32().itemsize > _MOST_BYTES_KEPT:
        return lambda: compute_blocks(plan, blocks, workers, display)
    kept = list(compute_blocks(plan, blocks, workers, display))
    return lambda: kept


def blocks_on_disk(
    plan: CorrelationPlan, source: ArrayInput, folder: Path, workers: Workers, display: Display
) -> BlockSource:
    """Compute each block that the folder lacks, or whose records have changed."""
    folder.mkdir(exist_ok=True)
    blocks, job = plan.blocks(), _describe_job(plan)
    responses_file = path_of(source.stations) if plan.settings.response else None
    has_inventory = bool(plan.settings.response and source.stations and not responses_file)
    inventory_digest = [source.model_dump(include={"stations"})["stations"]] if has_inventory else []

    def describe_records(block: int) -> list[Any]:
        archive, start, segments = plan.task(block)
        checksums = _checksums_in_memory(plan, archive, start, start + segments * plan.settings.segment)
        return [archive.digest(), start, segments, *checksums, *inventory_digest]

    def is_stored(block: int) -> bool:
        path = folder / f"{block}.npz"
        stored = _load(path)
        if stored is None or stored[0]["records"] != describe_records(block):
            return False
        inputs = [*plan.task(block)[0].files, *filter(None, [responses_file])]
        return all(file.stat().st_mtime <= path.stat().st_mtime for file in inputs)

    lacking = [block for block in blocks if not is_stored(block)]
    if len(lacking) < len(blocks):
        display.say(f"Resuming: {len(blocks) - len(lacking)} of {len(blocks)} blocks are done")
    for block, correlations in zip(lacking, compute_blocks(plan, lacking, workers, display), strict=True):
        header = {"job": job, "segments": plan.block_segments, "records": describe_records(block)}
        header |= {"warnings": correlations.warnings} if correlations.warnings else {}
        arrays = {"sums": correlations.sums, "counts": correlations.counts, "fates": correlations.qc_counts}
        _FORMAT.save(folder / f"{block}.npz", header, arrays)
    return lambda: _read_blocks(folder, blocks)


def stored_block_segments(folder: Path, plan: CorrelationPlan) -> int:
    """Return the length of the blocks that an earlier run left, or else the plan's. Refuse another job's blocks."""
    for path in sorted(folder.glob("*.npz")):
        if stored := _load(path):
            if changed := _changed_keys(stored[0]["job"], _describe_job(plan)):
                raise InputError(
                    f"{folder} is of another job: {', '.join(changed)} changed. Undo that to resume, or start again "
                    "with --overwrite or in another folder"
                )
            return stored[0]["segments"]
    return plan.block_segments


def _describe_job(plan: CorrelationPlan) -> dict[str, Any]:
    """Return what all the blocks of a run must agree on."""
    job = plan.settings.model_dump(mode="json") | {"stations": plan.names}
    if any(-1 in station.polarities for station in plan.stations):
        job["polarities"] = [station.polarities for station in plan.stations]
    moved = [station for station in plan.stations if station.name != station.keys[0][0]]
    if moved:  # when each place was first occupied
        job["places"] = [[segments.first for segments in station.axes[0].ranges[:1]] for station in moved]
    if plan.components != ["ZZ"]:
        azimuths = [{f"{channel.azimuth:.2f}" for channel in station.channels} for station in plan.stations]
        job |= {"component": "horizontal", "azimuths": list(map(sorted, azimuths))}
    return job


def _changed_keys(stored: Mapping[str, Any], job: Mapping[str, Any]) -> list[str]:
    def is_unchanged(key: str) -> bool:
        if key not in stored or key not in job:
            return False
        if key == "polarities":  # a stored list may repeat a polarity for each of a station's epochs
            return [[sign for sign, _ in groupby(signs)] for signs in stored[key]] == job[key]
        if key == "band":  # its default depends on distances, whose last digits depend on the geodesic library
            return all(math.isclose(*ends, rel_tol=1e-6) for ends in zip(stored[key], job[key], strict=True))
        return stored[key] == job[key]

    keys = dict.fromkeys([*stored, *(key for key in _OPTIONAL_KEYS if key in job)])
    return [key for key in keys if not is_unchanged(key)]


def _checksums_in_memory(plan: CorrelationPlan, archive: Archive, start: float, end: float) -> list[int]:
    """Return a checksum of each trace that has no file, and so no date that would show a change to it."""
    keys = [key for key in plan.keys if archive.extents(key) and archive.describe(key).in_memory]
    traces = (trace for key in keys for trace in archive.read(key, start, end))
    return [zlib.crc32(np.ascontiguousarray(trace.samples).data) for trace in traces]


def _read_blocks(folder: Path, blocks: Sequence[int]) -> Iterator[CorrelationBlock]:
    for block in blocks:
        stored = _load(folder / f"{block}.npz")
        if stored is None:
            raise InputError(f"{folder / f'{block}.npz'} was damaged during the run; run again with --resume")
        yield stored[1]


def _correlate_block(correlator: Shared[Correlator], archive: Archive, start: float, segments: int) -> CorrelationBlock:
    return correlator.value(archive, start, segments)


def _load(path: Path) -> tuple[dict[str, Any], CorrelationBlock] | None:
    """Return a block's header and the block. Return None if it is missing or damaged, since it can be made again."""
    try:
        with _FORMAT.open(path) as (header, file):
            return header, CorrelationBlock(file["sums"], file["counts"], file["fates"], header.get("warnings", []))
    except CheckpointFormat.Damaged:
        return None
