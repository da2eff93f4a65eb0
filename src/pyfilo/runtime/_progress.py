"""Progress: bars on a terminal or in a notebook, and a line now and then in a log."""

import html
import sys
import time
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

_LOG_SECONDS = 15
_NOTEBOOK_SECONDS = 0.3  # between updates, each of which is a message to the browser


class Display:
    """A context that shows notes and progress, on standard error or in a notebook's cell.

    Parameters
    ----------
    enabled : bool or None
        With None, progress is shown in a notebook and nowhere else.
    """

    def __init__(self, enabled: bool | None) -> None:
        self._view: _Terminal | _Notebook
        self._view = _Notebook() if enabled is not False and _in_notebook() else _Terminal(bool(enabled))

    def __enter__(self) -> Self:
        self._view.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._view.stop()

    def say(self, text: str) -> None:
        """Show a line that stays."""
        self._view.say(text)

    def show(self, name: str, done: float, total: float, status: str = "") -> None:
        """Start or update the bar of this name."""
        self._view.show(name, done, total, status)

    def remove(self, name: str) -> None:
        """Take away the bar of this name."""
        self._view.remove(name)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class _Terminal:
    def __init__(self, enabled: bool) -> None:
        self._console = Console(
            stderr=True,
            force_jupyter=False,
            quiet=not enabled,
            markup=False,
            highlight=False,
            emoji=False,
            soft_wrap=True,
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

    def start(self) -> None:
        if self._live:
            self._bars.start()

    def stop(self) -> None:
        if self._live:
            self._bars.stop()

    def say(self, text: str) -> None:
        self._console.print(text)

    def show(self, name: str, done: float, total: float, status: str) -> None:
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


class _Notebook:
    """One output of the running cell, replaced as the work goes on. It needs no widgets."""

    def __init__(self) -> None:
        self._notes: list[str] = []
        self._bars: dict[str, str] = {}
        self._output: Any = None
        self._drawn = -_NOTEBOOK_SECONDS

    def start(self) -> None:
        pass

    def stop(self) -> None:
        self._bars.clear()
        if self._output:
            self._draw()

    def say(self, text: str) -> None:
        self._notes.append(html.escape(text))
        self._draw()

    def show(self, name: str, done: float, total: float, status: str) -> None:
        bar = f'<progress value="{done:g}" max="{total:g}"></progress>'
        self._bars[name] = f"{html.escape(name)} {bar} {html.escape(status)}"
        if time.monotonic() - self._drawn > _NOTEBOOK_SECONDS:
            self._draw()

    def remove(self, name: str) -> None:
        self._bars.pop(name, None)

    def _draw(self) -> None:
        from IPython.display import HTML, display

        page = HTML("<br>".join([*self._notes, *self._bars.values()]))
        if self._output:
            self._output.update(page)
        else:
            self._output = display(page, display_id=True)
        self._drawn = time.monotonic()
