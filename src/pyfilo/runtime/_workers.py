"""The pool's one interface."""

import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, Protocol, Self

from pyfilo._errors import InputError, PyfiloError
from pyfilo.runtime._ranks import Ranks, launched_ranks
from pyfilo.runtime._tasks import perform


class _Backend(Protocol):
    size: int

    def start(self, worker: int, task: tuple[Any, ...]) -> None: ...
    def wait(self) -> tuple[int, Any]: ...
    def close(self, interrupted: bool) -> None: ...


class _Inline:
    size = 1

    def start(self, worker: int, task: tuple[Any, ...]) -> None:
        self._task = task

    def wait(self) -> tuple[int, Any]:
        return 0, perform(*self._task)

    def close(self, interrupted: bool) -> None:
        pass


class Workers:
    """A context in which tasks run on every core, or on every rank if MPI started the program.

    Under MPI, entering it makes all ranks but the first serve until that one leaves; they then enter with
    `directs` false, and must submit nothing.

    Parameters
    ----------
    count : int, optional
        Local processes; by default the cores that this process may use. 1 runs tasks in this process.
    """

    def __init__(self, count: int | None = None) -> None:
        if count is not None and (not isinstance(count, int) or count < 1):
            raise InputError(f"workers is {count!r}; give a whole number, at least 1")
        self._backend: _Backend = _Inline()
        if launched_ranks()[1] > 1:
            self._backend = Ranks()
        elif count != 1:
            from loky import cpu_count

            from pyfilo.runtime._processes import Processes

            count = count or cpu_count()
            self._backend = Processes(count) if count > 1 else _Inline()
        self.size = self._backend.size
        self.directs = getattr(self._backend, "rank", 0) == 0
        self._idle = list(range(self.size))
        self._running: dict[int, Hashable] = {}
        self._queue: deque[tuple[Hashable, tuple[Any, ...]]] = deque()
        self._unsent: deque[tuple[Hashable, Exception]] = deque()

    def __enter__(self) -> Self:
        if isinstance(self._backend, Ranks) and not self.directs:
            self._backend.serve()
        return self

    def __exit__(self, *exception: object) -> None:
        self._backend.close(interrupted=KeyboardInterrupt in exception)

    @property
    def pending(self) -> int:
        """How many tasks were submitted and not yet collected."""
        return len(self._running) + len(self._queue) + len(self._unsent)

    def submit(self, key: Hashable, function: Callable[..., Any], *arguments: Any) -> None:
        """Queue ``function(*arguments)``. Tasks start in this order."""
        self._queue.append((key, (function, arguments)))
        self._dispatch()

    def collect(self) -> tuple[Any, Any]:
        """Wait for any task, and return its key with its result, or with the exception that it raised."""
        if self._unsent:
            return self._unsent.popleft()
        worker, outcome = self._backend.wait()
        key = self._running.pop(worker)
        self._idle.append(worker)
        self._dispatch()
        return key, outcome

    def map(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Yield ``function(*task)`` for each task in order, and raise what it raised. Nothing else may be pending.

        Only two tasks per worker are under way at once, so memory does not grow with their number.
        """
        waiting, early, sent = iter(tasks), dict[int, Any](), 0
        for turn in itertools.count():
            for task in itertools.islice(waiting, turn + 2 * self.size - sent):
                self.submit(sent, function, *task)
                sent += 1
            if turn == sent:
                return
            while turn not in early:
                early.update([self.collect()])
            if isinstance(outcome := early.pop(turn), Exception):
                raise outcome
            yield outcome

    def _dispatch(self) -> None:
        while self._queue and self._idle:
            key, task = self._queue.popleft()
            try:
                self._backend.start(self._idle[-1], task)
                self._running[self._idle.pop()] = key
            except PyfiloError as error:
                self._unsent.append((key, error))
