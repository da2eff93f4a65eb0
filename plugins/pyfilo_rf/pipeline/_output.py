"""Replacing a folder's results, so that it never mixes two runs and a failed run destroys nothing."""

import collections
import contextlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from pyfilo import InputError
from pyfilo.plugin_api import write_table
from pyfilo_rf.pipeline._arrivals import Arrival

_FAILED = "failed_run"


@contextlib.contextmanager
def draft_folder(folder: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".partial", dir=folder) as name:
        yield Path(name)


def publish(draft: Path, folder: Path, results: Callable[[Path], Iterable[Path]], *, aside: bool) -> Path:
    """Move a draft into the folder, or if `aside` into a subfolder, and return where it went.

    `results` names the command's own files in a folder. Those are removed first, and any others stay.
    """
    target = folder / _FAILED if aside else folder
    for stale in [*results(folder / _FAILED), *results(target)]:
        stale.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # a folder that still holds something
            for parent in stale.relative_to(folder).parents[:-1]:
                (folder / parent).rmdir()
    # The summary comes last, since it marks the folder as complete.
    for path in sorted(draft.rglob("*"), key=lambda one: (one.name == "summary.json", -len(one.parts))):
        if path.is_file():
            place = target / path.relative_to(draft)
            place.parent.mkdir(parents=True, exist_ok=True)
            path.replace(place)
    return target


def commonest_reason(arrivals: Iterable[Arrival]) -> str:
    return collections.Counter(one.reason or "the station has no position" for one in arrivals).most_common(1)[0][0]


def no_event_left(arrivals: Iterable[Arrival], place: Path, *, aside: bool) -> InputError:
    stay = ", so the earlier results stay" if aside else ""
    return InputError(
        f"no event is left{stay}; {place / 'report.html'} lists why. For example: {commonest_reason(arrivals)}"
    )


def write_arrivals(path: Path, arrivals: Sequence[Arrival]) -> None:
    rows = [arrival.row() for arrival in arrivals]
    write_table(
        path, {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
    )
