"""Progress on the terminal: bars if it is one, and a line now and then in a log."""

import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

_LOG_SECONDS = 15


class Display:
    """A context that shows notes and progress on standard error, if it is `enabled`."""

    def __init__(self, enabled: bool) -> None:
        self._console = Console(
            stderr=True, quiet=not enabled, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        name, status = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[status]}"))
        self._live = enabled and self._console.is_terminal
        self._bars = Progress(
            name,
            BarColumn(),
            status,
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not self._live,
        )
        self._tasks: dict[str, TaskID] = {}
        self._logged = time.monotonic() - _LOG_SECONDS + 2

    def __enter__(self) -> Self:
        if self._live:
            self._bars.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._bars.stop()

    def say(self, text: str) -> None:
        self._console.print(text)

    def show(self, name: str, done: float, total: float, status: str = "") -> None:
        """Start or update the bar of this name."""
        if name not in self._tasks:
            self._tasks[name] = self._bars.add_task(name, status="")
        self._bars.update(self._tasks[name], completed=done, total=total, status=status)
        if not self._live and time.monotonic() - self._logged > _LOG_SECONDS:
            self._logged = time.monotonic()
            filled = int(20 * done / total)
            self.say(f"{name} [{'#' * filled:.<20}] {status}")

    def remove(self, name: str) -> None:
        if name in self._tasks:
            self._bars.remove_task(self._tasks.pop(name))
