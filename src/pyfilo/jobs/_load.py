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
        A folder of results, or an inversion's ``posterior.nc``.

    Returns
    -------
    object
        A `Posterior` for an inversion, and likewise each other job's own result.
    """
    path = Path(path)
    folder = path.parent if path.name == RESULT_FILE else path
    if path.name == RESULT_FILE or ((folder / RESULT_FILE).is_file() and not (folder / "posterior.nc").exists()):
        return read_result(folder, lambda kind: installed().find("pyfilo_results", kind).value)
    if (folder / "summary.json").is_file() and not (folder / "posterior.nc").exists():
        raise InputError(
            f"{folder} holds neither posterior.nc nor {RESULT_FILE}. Other jobs still read its files; "
            "to have it as an object, run its job again"
        )
    from pyfilo.inference.posterior._netcdf import load_posterior

    return load_posterior(path)
