"""The files that the inversion of one station leaves."""

from pathlib import Path

from pyfilo._errors import InputError
from pyfilo.inference.posterior._netcdf import POSTERIOR, save_posterior
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.sampler._checkpoint import CHECKPOINT
from pyfilo.io._tables import write_table
from pyfilo.runtime._folders import results_folder, write_summary

RESULT_FILES = (POSTERIOR, "profile.csv", "report.html", "summary.json")


def save(posterior: Posterior, output: str | Path, *, overwrite: bool = False) -> None:
    """Write posterior.nc, profile.csv, report.html and summary.json into a folder.

    Parameters
    ----------
    posterior : Posterior
    output : path
        The folder, from which `load` reads the posterior again.
    overwrite : bool
        Replace the results in `output`, and remove their checkpoint.
    """
    _require_posterior(posterior)
    with results_folder(output, () if overwrite else (*RESULT_FILES, CHECKPOINT)) as folder:
        write_posterior(folder, posterior)
        (folder / CHECKPOINT).unlink(missing_ok=True)


def write_report(posterior: Posterior, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a posterior's report alone.

    Parameters
    ----------
    posterior : Posterior
    path : path
        The HTML file, which holds its figures.
    overwrite : bool
        Replace a file of that name.
    """
    from pyfilo.report._inversion import inversion_report

    _require_posterior(posterior)
    with results_folder(Path(path).parent, () if overwrite else [Path(path).name]):
        inversion_report(posterior).write(path)


def write_posterior(folder: Path, posterior: Posterior) -> None:
    """Write the `RESULT_FILES` into a folder that the caller has locked."""
    from pyfilo.report._inversion import inversion_report

    profile = posterior.profile()
    save_posterior(folder / POSTERIOR, posterior, profile)
    write_table(folder / "profile.csv", {str(name): profile[name].values for name in ("depth_km", *profile.data_vars)})
    for key in posterior._keys_of_picks():
        write_table(folder / f"modes_of_{key}.csv", posterior.picks(key))
    inversion_report(posterior).write(folder / "report.html")
    write_summary(folder, posterior.summary)


def _require_posterior(posterior: object) -> None:
    if not isinstance(posterior, Posterior):
        raise InputError(
            f"give one station's Posterior, not a {type(posterior).__name__}; other jobs write when given a folder"
        )
