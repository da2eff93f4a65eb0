"""MPI ranks that all work on one problem, in step."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyfilo._errors import PyfiloError
from pyfilo._signals import collected_signals
from pyfilo.runtime._ranks import launched_ranks, mpi_world


class Team:
    """Every rank that MPI started, or this process `alone`. `on_machine` counts the ranks that share its memory."""

    def __init__(self, alone: bool = False) -> None:
        self.rank, self.size, self.on_machine = 0, 1, 1
        if not alone and launched_ranks()[1] > 1:
            self._mpi, self._world = mpi_world()
            self.rank, self.size = self._world.rank, self._world.size
            self.on_machine = self._world.Split_type(self._mpi.COMM_TYPE_SHARED).size

    def share(self, value: Any) -> list[Any]:
        """Return every rank's value."""
        return self._world.allgather(value) if self.size > 1 else [value]

    def collect(self, value: Any) -> Iterator[Any]:
        """Yield every rank's value on the first, one at a time, and nothing on the others."""
        if self.rank:
            self._world.send(value, dest=0)
        else:
            yield value
            for rank in range(1, self.size):
                yield self._world.recv(source=rank)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """If the block fails or is interrupted on any rank, raise on all, so that none waits for ever."""
        with collected_signals(enabled=self.size > 1) as signals:
            try:
                yield
            except Exception as error:
                known = isinstance(error, PyfiloError | MemoryError)
                self.share(error if known else PyfiloError(f"rank {self.rank} failed: {error!r}"))
                raise
            for other in filter(None, self.share(KeyboardInterrupt() if signals else None)):
                raise other

    @contextlib.contextmanager
    def exchanging(self, halos: Sequence[tuple[int, Any, Any, Any]]) -> Iterator[None]:
        """Trade (rank, array, index to send, index to fill) with neighbours while the block runs."""
        sent = [np.ascontiguousarray(array[index]) for _, array, index, _ in halos]
        received = [np.empty_like(buffer) for buffer in sent]
        requests = [self._world.Irecv(buffer, rank) for buffer, (rank, *_) in zip(received, halos, strict=True)]
        requests += [self._world.Isend(buffer, rank) for buffer, (rank, *_) in zip(sent, halos, strict=True)]
        self._mpi.Request.Testall(requests)  # large messages start only once MPI is called
        yield
        self._mpi.Request.Waitall(requests)
        for buffer, (_, array, _, index) in zip(received, halos, strict=True):
            array[index] = buffer
