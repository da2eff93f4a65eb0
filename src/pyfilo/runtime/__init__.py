"""Running a job: workers, MPI ranks, progress, results, their folders, and checkpoints."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.runtime._result import Result as Result, ResultList as ResultList, write_result as write_result
    from pyfilo.runtime._terminal import print_result as print_result

__getattr__, __dir__ = lazy_exports(__name__)
