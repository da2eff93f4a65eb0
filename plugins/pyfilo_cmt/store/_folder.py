"""A store's folder: holding it while a job writes, and clearing it."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path

from pyfilo.plugin_api import results_folder
from pyfilo_cmt.store._station_file import station_paths

_DESCRIPTIONS = ("summary.json", "report.html", "result.npz")
_RUN_PATTERN = f"{'[0-9a-f]' * 16}-*-[NEZ]*"


@contextlib.contextmanager
def store_folder(folder: Path, resume: bool, overwrite: bool) -> Iterator[None]:
    """Hold a store's folder against other jobs. With `overwrite`, empty it of Green's functions."""
    is_begun = bool(station_paths(folder)) or (folder / "runs").is_dir()
    guarded = () if overwrite or (resume and is_begun) else (*_DESCRIPTIONS, "stations", "runs")
    with results_folder(folder, guarded, "--resume or --overwrite" if is_begun else "--overwrite"):
        if overwrite:
            descriptions = [folder / name for name in _DESCRIPTIONS]
            for path in (*descriptions, *station_paths(folder), *(folder / "runs").glob(_RUN_PATTERN)):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
        yield


def mark_incomplete(folder: Path) -> None:
    """Remove the summary and the result, which would describe the store as it was before this job."""
    for name in ("summary.json", "result.npz"):
        (folder / name).unlink(missing_ok=True)
