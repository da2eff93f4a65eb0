"""The output files of SEIS_FILO and RF_INV."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyfilo import PyfiloError
from pyfilo.plugin_api import Floats, atomic_path

PYFILO_FILES = ("posterior.nc", "profile.csv", "summary.json", "report.html", "checkpoint.npz")
_EARLIER = Path("pyfilo_earlier")


def set_aside(paths: Iterable[Path]) -> list[str]:
    """Move earlier results into a numbered folder, and return a note that says so if there were any.

    These programs write to fixed names, so that a second run would otherwise destroy the first.
    """
    present = sorted({path for path in paths if path.is_file()})
    if not present:
        return []
    root = present[0].parent / _EARLIER
    folder = next(root / str(number) for number in itertools.count(1) if not (root / str(number)).exists())
    try:
        folder.mkdir(parents=True)
        for path in present:
            path.rename(folder / path.name)
    except OSError as error:
        raise PyfiloError(f"cannot move earlier results to {folder}: {error.strerror}") from None
    return [f"Earlier results were moved to {folder}"]


def bin_probabilities(values: Floats, edges: Floats) -> Floats:
    """Return the probability of each bin, (point, bin), from (sample, point) values."""
    return np.array([np.histogram(column, edges)[0] for column in values.T]) / len(values)


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as temporary, temporary.open("w") as file:
        file.writelines(f"{line}\n" for line in lines)


def write_columns(path: str | Path, *columns: ArrayLike, width: int = 13, decimals: int = 5) -> None:
    """Write columns that broadcast together, the last axis varying fastest, with a blank before every number."""
    table = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns)])
    with atomic_path(path) as temporary:
        np.savetxt(temporary, table, f" %{width - 1}.{decimals}f", delimiter="")
