"""Any job's result, from its folder."""

from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo.config._registry import installed
from pyfilo.runtime._result import RESULT_FILE, read_result


def load(path: str | Path) -> Any:
    """Return the result that a job wrote, as that job returned it.

    Parameters
    ----------
    path : path
        A folder of results, or the ``posterior.nc`` or ``result.npz`` in one.

    Returns
    -------
    object
        A `Posterior` for an inversion, a `NetworkResult` for a network, and likewise each other job's own result.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist; give the folder that a job wrote")
    if path.name == RESULT_FILE and path.is_file():
        return _load_stored(path.parent)
    if not path.is_dir() or (path / "posterior.nc").exists():
        from pyfilo.inference.posterior._netcdf import load_posterior

        return load_posterior(path)
    if (path / RESULT_FILE).is_file():
        return _load_stored(path)
    raise InputError(_why_no_result(path))


def _load_stored(folder: Path) -> Any:
    return read_result(folder, lambda kind: installed().find("pyfilo_results", kind).value)


def _why_no_result(folder: Path) -> str:
    if (folder / ".network").exists():
        return (
            f"{folder} holds a network, but not its {RESULT_FILE}; give one station's folder, under "
            f"{folder / 'stations'}, or run the network again, which skips the stations that are done"
        )
    absence = f"{folder} holds neither posterior.nc nor {RESULT_FILE}"
    if (folder / "summary.json").is_file():
        return f"{absence}. Other jobs still read its files; to have it as an object, run its job again"
    if any(folder.glob("checkpoint*")):
        return f"{absence}, but a checkpoint; finish its job with --resume"
    results = sorted(summary.parent for summary in folder.glob("*/summary.json"))
    return f"{absence}; " + (f"did you mean {results[0]}?" if results else "give the folder that a job wrote")
