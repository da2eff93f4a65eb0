"""Each block's correlations on disk, so that a run resumes and its memory does not grow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import Archive, CheckpointFormat, Display, Shared, Workers
from pyfilo_dc.noise._array import Station
from pyfilo_dc.noise._correlator import Block, Correlator
from pyfilo_dc.noise._settings import Correlation

_FORMAT = CheckpointFormat("pyfilo-correlations", 1)
_WANTED_BLOCKS = 24  # at least, for resampling over time
_MOST_HELD = 30_000_000  # samples in a worker: one station's as recorded, or all stations' after decimation


@dataclass(frozen=True)
class Plan:
    """Blocks are whole numbers of segments, counted from 1970, so that later records leave earlier blocks alone."""

    settings: Correlation
    stations: Sequence[Station]
    archive: Archive
    span: tuple[int, int]
    """The first segment, and the one after the last."""
    segments: int
    """Per block."""

    @classmethod
    def of(
        cls, settings: Correlation, stations: Sequence[Station], archive: Archive, limits: tuple[float, float]
    ) -> "Plan":
        keys = [(one.name, channel) for one in stations for channel in one.channels]
        archive = archive.part(keys, *limits)
        extents = np.array([one for key in keys for one in archive.extents(key)]).reshape(-1, 3)
        if not extents.size:
            raise InputError("there are no records between start and end")
        first, last = max(extents[:, 0].min(), limits[0]), min(extents[:, 1].max(), limits[1])
        span = (
            math.ceil(first / settings.segment - settings.max_gap - 1e-4),
            math.floor(last / settings.segment + settings.max_gap + 1e-4),
        )
        if span[1] <= span[0]:
            raise InputError(
                f"the records last {last - first:.0f} s, with no whole segment of {settings.segment:g} s; shorten it"
            )
        per_second = max(1 / extents[:, 2].min(), len(stations) * (settings.rate or 0))
        most = min((last - first) / _WANTED_BLOCKS, _MOST_HELD / per_second, 86400) / settings.segment
        daily = round(86400 / settings.segment)  # a block that divides a day reads one file of a daily archive
        return cls(
            settings, stations, archive, span, next(n for n in range(max(int(most), 1), 0, -1) if daily % n == 0)
        )

    def blocks(self) -> list[int]:
        """Return those in which anything is recorded."""
        seconds, found = self.segments * self.settings.segment, set[int]()
        for key in self._keys:
            for start, end, _ in self.archive.extents(key):
                found.update(range(math.floor(start / seconds), math.ceil(end / seconds)))
        return sorted(
            one for one in found if self.span[0] // self.segments <= one <= (self.span[1] - 1) // self.segments
        )

    def task(self, block: int) -> tuple[Archive, float, int]:
        first, last = max(block * self.segments, self.span[0]), min((block + 1) * self.segments, self.span[1])
        start, end = first * self.settings.segment, last * self.settings.segment
        return self.archive.part(self._keys, start, end), start, last - first

    def middle(self, block: int) -> float:
        return (block + 0.5) * self.segments * self.settings.segment

    @property
    def job(self) -> dict[str, Any]:
        """What all the blocks of a run must agree on."""
        signs = [[one.polarity(one.channels[0], epoch) for epoch in one.epochs] for one in self.stations]
        job = self.settings.model_dump(mode="json") | {"stations": [one.name for one in self.stations]}
        return job | ({"polarities": signs} if any(-1 in one for one in signs) else {})

    @property
    def _keys(self) -> list[tuple[str, str]]:
        return [(one.name, channel) for one in self.stations for channel in one.channels]


def stored_segments(folder: Path, plan: Plan) -> int:
    """Return the length of the blocks that an earlier run left, or else the plan's. Refuse another job's."""
    for path in sorted(folder.glob("*.npz")):
        if stored := _load(path):
            changed = [key for key, value in stored[0]["job"].items() if plan.job.get(key) != value]
            changed += ["polarities"] * ("polarities" in plan.job.keys() - stored[0]["job"].keys())
            if changed:
                raise InputError(
                    f"{folder} is of another job: {', '.join(changed)} changed. Undo that to resume, or start again "
                    "with --overwrite or in another folder"
                )
            return stored[0]["segments"]
    return plan.segments


def correlate(plan: Plan, folder: Path, workers: Workers, display: Display, stations: Path | None = None) -> None:
    """Compute every block that the folder lacks, or whose records have changed."""
    folder.mkdir(exist_ok=True)
    blocks, correlator = plan.blocks(), Shared(Correlator(plan.settings, plan.stations))

    def header(block: int) -> dict[str, Any]:
        archive, *times = plan.task(block)
        return {"job": plan.job, "segments": plan.segments, "records": [archive.digest(), *times]}

    def is_stored(block: int) -> bool:
        stored = _load(folder / f"{block}.npz")
        if stored is None or stored[0]["records"] != header(block)["records"]:
            return False
        read = plan.task(block)[0].files + [stations] * bool(stations and plan.settings.response)
        return all(one.stat().st_mtime <= (folder / f"{block}.npz").stat().st_mtime for one in read if one)

    lacking = [block for block in blocks if not is_stored(block)]
    if len(lacking) < len(blocks):
        display.say(f"Resuming: {len(blocks) - len(lacking)} of {len(blocks)} blocks are done")
    tasks = ((correlator, *plan.task(block)) for block in lacking)
    for done, (block, found) in enumerate(zip(lacking, workers.map(_run, tasks), strict=True), 1):
        _FORMAT.save(folder / f"{block}.npz", header(block), vars(found))
        display.show("Correlating", done, len(lacking), f"{done} of {len(lacking)} blocks")
    display.remove("Correlating")


def read_blocks(plan: Plan, folder: Path) -> Iterator[tuple[float, Block]]:
    """Yield each block's middle time, with the block."""
    for block in plan.blocks():
        stored = _load(folder / f"{block}.npz")
        if stored is None:
            raise InputError(f"{folder / f'{block}.npz'} was damaged during the run; run again with --resume")
        yield plan.middle(block), stored[1]


def _run(correlator: Shared[Correlator], archive: Archive, start: float, segments: int) -> Block:
    return correlator.value(archive, start, segments)


def _load(path: Path) -> tuple[dict[str, Any], Block] | None:
    """Return None for a file that is missing or damaged, since it can be computed again."""
    try:
        with _FORMAT.open(path) as (header, file):
            return header, Block(file["sums"], file["counts"], file["fates"])
    except CheckpointFormat.Damaged:
        return None
