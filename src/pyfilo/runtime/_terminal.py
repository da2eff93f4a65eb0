"""What every command prints when its job ends."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyfilo.runtime._result import Displayable


def print_result(result: "Displayable | None", output: Path) -> None:
    """Print a job's findings, its warnings, and the path of the report in its folder `output`.

    An empty result, which is what all MPI ranks but the first get, prints nothing.
    """
    if not result:
        return
    for line in result.describe():
        print(line)
    for warning in getattr(result, "warnings", ()):
        print(f"Warning: {warning}")
    print(f"Report: {output / 'report.html'}")
