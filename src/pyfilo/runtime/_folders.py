"""What every command's folder of results has in common."""

import contextlib
import fcntl
import json
import math
import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._kernels import BUILD
from pyfilo._version import __version__
from pyfilo.io._atomic import atomic_path


@contextlib.contextmanager
def results_folder(
    folder: str | Path,
    names: Iterable[str] = (),
    cure: str = "--overwrite",
    *,
    inputs: Mapping[str, Path | None] | None = None,
) -> Iterator[Path]:
    """Make a folder for results and hold it against other runs. It must not yet hold any of `names`.

    `inputs` pairs the name of a result with a file that the job reads, which that result must never replace.
    """
    folder = Path(folder)
    for name, path in (inputs or {}).items():
        if path and path.resolve() == (folder / name).resolve():
            raise InputError(f"the results' {name} would replace the job's input; choose another folder than {folder}")
    present = [name for name in names if (folder / name).exists()]
    if present:
        raise InputError(f"{folder} already holds {present[0]}; choose another folder with -o, or pass {cure}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write results in {folder}: {error.strerror}; choose another folder") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing in {folder}; wait for it, or choose another folder") from None
        except OSError:
            pass  # some cluster file systems have no locks
        try:
            yield folder
        finally:
            (folder / ".lock").unlink(missing_ok=True)


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy")}
    return {"pyfilo": __version__, "kernels": BUILD, "python": platform.python_version(), **packages}


def write_summary(folder: str | Path, summary: Mapping[str, Any]) -> None:
    """Write summary.json, with the versions in use. Write it last: it marks the folder as complete."""
    with atomic_path(Path(folder) / "summary.json") as temporary:
        temporary.write_text(to_json({**summary, "versions": summary.get("versions") or versions()}), encoding="utf-8")


def to_json(value: Any) -> str:
    """Return strict JSON, in which NaN and infinity are null."""
    return json.dumps(_finite(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _finite(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
