"""Ctrl-C, and the SIGTERM with which a scheduler stops a job."""

import _thread
import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextlib.contextmanager
def collected_signals(enabled: bool = True) -> Iterator[list[int]]:
    """Yield a list that gathers the signals to stop, which have no other effect meanwhile."""
    caught: list[int] = []
    is_main = enabled and threading.current_thread() is threading.main_thread()
    # A handler that compiled code installed shows as None, and could not be put back.
    numbers = [number for number in _STOPS if is_main and signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off the effect of a signal to stop until the block has ended."""
    caught: list[int] = []
    try:
        with collected_signals() as caught:
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


class StopRequest:
    """A command's handler of both signals. It raises KeyboardInterrupt, and makes sure that this is not lost.

    Attributes
    ----------
    has_arrived : bool
    """

    def __init__(self) -> None:
        self.has_arrived = False
        for number in _STOPS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as nohup and a shell's & leave Ctrl-C
                signal.signal(number, self._handle)
        sys.unraisablehook = self._raise_again

    def _handle(self, number: int, _frame: object) -> None:
        # Schedulers and launchers may each send SIGTERM, and a second one must not cut the saving short.
        if not (self.has_arrived and number == signal.SIGTERM):
            self.has_arrived = True
            raise KeyboardInterrupt

    def _raise_again(self, unraisable: Any) -> None:
        """Python drops an exception that is raised in a finaliser."""
        if unraisable.exc_type is KeyboardInterrupt:
            self.has_arrived = False
            threading.Timer(0.05, _thread.interrupt_main, [signal.SIGTERM]).start()
        else:
            sys.__unraisablehook__(unraisable)
