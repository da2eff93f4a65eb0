"""Workers that are MPI ranks. Rank 0 directs, and works too in a second thread."""

import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import cloudpickle

from pyfilo._errors import InputError
from pyfilo.runtime._tasks import perform, perform_packed

_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_POLL = 0.005  # s; a blocking receive would spin, and take rank 0's core from its own work


def launched_ranks() -> tuple[int, int]:
    """Return this process's rank and how many mpirun or srun started, without loading MPI; (0, 1) if neither did."""
    for rank, size in _LAUNCHERS:
        if os.environ.get(rank, "").isdecimal() and os.environ.get(size, "").isdecimal():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1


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
    def __init__(self) -> None:
        self._mpi, self._world = mpi_world()
        self.size, self.rank = self._world.size, self._world.rank
        self._thread = ThreadPoolExecutor(1)
        self._local_task: Future[Any] | None = None
        self._busy: set[int] = set()

    def serve(self) -> None:
        """On the other ranks: work until rank 0 is done."""
        while True:
            while not self._world.iprobe(source=0):
                time.sleep(_POLL / 5)
            packed = self._world.recv(source=0)
            if packed is None:
                return
            self._world.send(perform_packed(packed), dest=0)

    def start(self, worker: int, task: tuple[Any, ...]) -> None:
        if worker == 0:
            self._local_task = self._thread.submit(perform, *task)
        else:
            self._world.send(cloudpickle.dumps(task), dest=worker)
            self._busy.add(worker)

    def wait(self) -> tuple[int, Any]:
        status = self._mpi.Status()
        while not self._world.iprobe(status=status):
            if self._local_task is not None and self._local_task.done():
                local_task, self._local_task = self._local_task, None
                return 0, local_task.result()
            time.sleep(_POLL)
        packed = self._world.recv(source=status.source)
        self._busy.remove(status.source)
        return status.source, cloudpickle.loads(packed)

    def close(self) -> None:
        if self.rank == 0:
            for worker in range(1, self.size):
                if worker in self._busy:
                    self._world.recv(source=worker)
                self._world.send(None, dest=worker)
        self._thread.shutdown()
