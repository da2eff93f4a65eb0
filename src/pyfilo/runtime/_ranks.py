"""Workers that are MPI ranks. Rank 0 directs, and works too in a second thread."""

import contextlib
import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cloudpickle

from pyfilo._errors import InputError
from pyfilo._signals import collected_signals, uninterrupted
from pyfilo.runtime._tasks import perform, perform_packed

_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_RESULT, _STOP = 0, 1  # the tags of messages to rank 0
_POLL = 0.005  # s; a blocking receive would spin, and take rank 0's core from its own work


def launched_ranks() -> tuple[int, int]:
    """Return this process's rank and how many mpirun or srun started, without loading MPI; (0, 1) if neither did."""
    for rank, size in _LAUNCHERS:
        if os.environ.get(rank, "").isdecimal() and os.environ.get(size, "").isdecimal():
            is_alone = not rank.startswith("OMPI") and _is_in_slurm_shell()
            return (0, 1) if is_alone else (int(os.environ[rank]), int(os.environ[size]))
    return 0, 1


def _is_in_slurm_shell() -> bool:
    """Whether this process was typed into the shell of ``srun --pty``, whose variables describe that shell's step.

    A step that is started from such a shell inherits its variables. But each of its tasks is the child of a launcher,
    or else has no terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    ancestors, terminals, process = [], [], os.getpid()
    with contextlib.suppress(OSError):
        while process > 1:
            name, _, status = Path(f"/proc/{process}/stat").read_text().partition("(")[2].rpartition(")")
            _, parent, _, _, terminal, *_ = status.split()
            ancestors.append(name)
            terminals.append(terminal != "0")
            process = int(parent)
    launchers = [place for place, name in enumerate(ancestors) if name in ("slurmstepd", "hydra_pmi_proxy")]
    return not launchers or (launchers[0] > 1 and terminals[0])


def mpi_world() -> tuple[Any, Any]:
    """Return mpi4py's module, and a communicator of our own for all ranks."""
    try:
        from mpi4py import MPI
        from mpi4py.util import pkl5
    except (ImportError, RuntimeError) as error:
        raise InputError(f"running under MPI needs mpi4py and an MPI library; pip install mpi4py ({error})") from None
    if MPI.COMM_WORLD.size == 1:
        raise InputError("the ranks cannot see each other; launch with the MPI that mpi4py uses (srun --mpi=pmix)")
    return MPI, pkl5.Intracomm(MPI.COMM_WORLD.Dup())  # the plain one refuses messages over 2 GiB


class Ranks:
    """A signal to stop may reach any rank. The first then saves, and all of them end with KeyboardInterrupt."""

    def __init__(self) -> None:
        self._mpi, self._world = mpi_world()
        self.size, self.rank = self._world.size, self._world.rank
        self._thread = ThreadPoolExecutor(1)
        self._local_task: Future[Any] | None = None
        self._busy: set[int] = set()

    def serve(self) -> None:
        """On the other ranks: work until rank 0 is done."""
        with collected_signals() as signals:
            has_asked_to_stop = False
            while True:
                while not self._world.iprobe(source=0):
                    if signals and not has_asked_to_stop:
                        self._world.send(None, dest=0, tag=_STOP)
                        has_asked_to_stop = True
                    time.sleep(_POLL / 5)
                message = self._world.recv(source=0)
                if isinstance(message, bool):
                    break
                self._world.send(perform_packed(message), dest=0, tag=_RESULT)
        if message:
            raise KeyboardInterrupt

    def start(self, worker: int, task: tuple[Any, ...]) -> None:
        if worker == 0:
            self._local_task = self._thread.submit(perform, *task)
            return
        packed = cloudpickle.dumps(task)
        with uninterrupted():
            self._world.send(packed, dest=worker)
            self._busy.add(worker)

    def wait(self) -> tuple[int, Any]:
        status = self._mpi.Status()
        while not self._world.iprobe(status=status):
            if self._local_task is not None and self._local_task.done():
                local_task, self._local_task = self._local_task, None
                return 0, local_task.result()
            time.sleep(_POLL)
        with uninterrupted():
            packed = self._world.recv(source=status.source, tag=status.tag)
            if status.tag == _STOP:
                raise KeyboardInterrupt
            self._busy.remove(status.source)
        return status.source, cloudpickle.loads(packed)

    def close(self, interrupted: bool) -> None:
        with collected_signals():
            if self.rank == 0:
                for worker in range(1, self.size):
                    if worker in self._busy:
                        self._world.recv(source=worker, tag=_RESULT)
                    self._world.send(interrupted, dest=worker)
            self._thread.shutdown()
