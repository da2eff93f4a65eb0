"""Replacing a folder's results, so that it never mixes two runs and a failed run destroys nothing."""

import contextlib
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from pyfilo import InputError
from pyfilo_rf.pipeline._event_log import EventRow, commonest_reason

_FAILED_RUN = "failed_run"


@contextlib.contextmanager
def draft_folder(folder: Path) -> Iterator[Path]:
    """Yield a hidden subfolder in which a run writes until it is complete."""
    with tempfile.TemporaryDirectory(prefix=".partial", dir=folder) as name:
        yield Path(name)


def publish(draft: Path, folder: Path, result_files: Callable[[Path], Iterable[Path]], *, aside: bool) -> Path:
    """Move a draft into the folder, or if `aside` into its subfolder for a failed run, and return where it went.

    `result_files` lists the command's own files in a folder. Those are removed first, and any others stay.
    """
    target = folder / _FAILED_RUN if aside else folder
    for stale in [*result_files(folder / _FAILED_RUN), *result_files(target)]:
        stale.unlink(missing_ok=True)
        with contextlib.suppress(OSError):  # a folder that still holds something
            for parent in stale.relative_to(folder).parents[:-1]:
                (folder / parent).rmdir()
    # The summary comes last, since it marks the folder as complete.
    for path in sorted(draft.rglob("*"), key=lambda path: (path.name == "summary.json", -len(path.parts))):
        if path.is_file():
            destination = target / path.relative_to(draft)
            destination.parent.mkdir(parents=True, exist_ok=True)
            path.replace(destination)
    return target


def no_event_left(events: Iterable[EventRow], report_folder: Path | None = None, *, aside: bool = False) -> InputError:
    """Return the error of a run that dropped every event."""
    earlier = ", so the earlier results stay" if aside else ""
    report = f"; {report_folder / 'report.html'} lists why" if report_folder else ""
    return InputError(f"no event is left{earlier}{report}. For example: {commonest_reason(events)}")
