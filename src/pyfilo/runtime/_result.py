"""What a job returns: its summary, with its data as attributes. It shows itself in a notebook, and can be stored."""

import html
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from pyfilo._errors import InputError
from pyfilo.io._nested import Packer, unpack
from pyfilo.runtime._checkpoints import CheckpointFormat

RESULT_FILE = "result.npz"
_FORMAT = CheckpointFormat("pyfilo result", 1)


class Displayable:
    """A result as a notebook and the terminal show it. A subclass defines `describe` and has `warnings`."""

    def describe(self) -> list[str]:
        """Return the main findings, as the lines that the command prints."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        names = [name for name in dir(self) if not name.startswith("_")]
        figures = [f"{name}()" for name in names if name.startswith("plot_")]
        properties = [name for name in names if isinstance(getattr(type(self), name, None), property)]
        data = sorted({*properties, *(name for name in vars(self) if name in names)})
        paragraphs = [f"<b>{type(self).__name__}</b>", *map(html.escape, self.describe())]
        for warning in getattr(self, "warnings", ()):
            paragraphs.append(f'<span style="color: #b36b00">Warning: {html.escape(warning)}</span>')
        for label, listed in (("Data", data), ("Figures", figures)):
            if listed:
                paragraphs.append(f"<small>{label}: {', '.join(f'<code>{name}</code>' for name in listed)}</small>")
        return "<div>" + "<br>".join(paragraphs) + "</div>"


class Stored(Displayable):
    """A result whose public attributes go into ``result.npz``, from which `pyfilo.load` makes it again.

    Attributes
    ----------
    kind : str
        The name under which the hook ``pyfilo_results`` offers the class.
    stored_types : mapping
        The dataclasses among the data, by the tag that stands for each in the file. Tags, and the names of
        attributes and fields, are part of the stored format: add new ones with defaults, and never rename one.
    """

    kind: ClassVar[str]
    stored_types: ClassVar[Mapping[str, type]] = {}

    def _contents(self) -> Any:
        """Return the dict or list that this result is, if it is one."""
        return dict(self) if isinstance(self, dict) else list(self) if isinstance(self, list) else None

    def _store(self, folder: Path) -> None:
        data = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        packer = Packer(self.stored_types)
        header = {"kind": self.kind, "contents": packer.pack(self._contents()), "data": packer.pack(data)}
        _FORMAT.save(folder / RESULT_FILE, header, packer.arrays)

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        """Make the result again. A subclass that keeps data in other files of its folder reads them here."""
        result = cls.__new__(cls)
        if isinstance(result, dict):
            result.update(contents)
        elif isinstance(result, list):
            result.extend(contents)
        vars(result).update(data)
        return result


class Result(Stored, dict[str, Any]):
    """A job's summary as a dict, with the job's data as attributes and its figures as ``plot_*(ax=None)``.

    Parameters
    ----------
    summary : mapping
        What ``summary.json`` holds. It is empty on all MPI ranks but the first.
    **data
        The attributes: numbers, text, arrays, ObsPy Streams and Traces, layered models, the dataclasses of
        `stored_types`, and lists, tuples and dicts of those.
    """

    def __init__(self, summary: Mapping[str, Any] | None = None, **data: Any) -> None:
        dict.__init__(self, summary or {})
        vars(self).update(data)

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the result."""
        return list(self.get("warnings", ()))


class ResultList(Stored, list[Any]):
    """A job's rows as a list, with the job's data as attributes. It is otherwise like `Result`."""

    def __init__(self, rows: Iterable[Any] = (), *, warnings: Iterable[str] = (), **data: Any) -> None:
        list.__init__(self, rows)
        self.warnings = list(warnings)
        vars(self).update(data)


def write_result(folder: str | Path, result: Stored) -> None:
    """Write ``result.npz``, from which `pyfilo.load` makes the result again. Call it before `write_summary`."""
    result._store(Path(folder))


def read_result(folder: Path, find_class: Callable[[str], type[Stored]]) -> Stored:
    """Return the result in a folder. `find_class` gives the class of a kind."""
    path = folder / RESULT_FILE
    try:
        with _FORMAT.open(path) as (header, arrays):
            kind = find_class(header["kind"])
            contents, data = (unpack(header[part], arrays, kind.stored_types) for part in ("contents", "data"))
    except CheckpointFormat.Damaged:
        raise InputError(f"{path} is damaged; run the job again with --overwrite") from None
    return kind._restore(contents, data, folder)
