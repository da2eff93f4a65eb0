"""Nested data as JSON with its arrays apart, so that it is stored without pickling."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo.earth.layered._model import LayeredModel

_TRACE_KEYS = ("network", "station", "location", "channel", "delta")


class Packer:
    """Turns values into JSON, and gathers their arrays.

    Parameters
    ----------
    types : mapping
        The dataclasses that may occur, by the tag that stands for each in the file.
    """

    def __init__(self, types: Mapping[str, type]) -> None:
        self.arrays: dict[str, Any] = {}
        self._tags = {kind: tag for tag, kind in types.items()}

    def pack(self, value: Any) -> Any:
        """Return a number, text, None, a list, or else ``{tag: contents}``."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, Path):
            return {"path": str(value)}
        if isinstance(value, np.ndarray):
            name = f"array_{len(self.arrays)}"
            self.arrays[name] = value
            return {"array": name}
        if isinstance(value, LayeredModel):
            return {"layered_model": self.pack(value._arguments())}
        if type(value) in self._tags:
            fields = {
                field.name: self.pack(getattr(value, field.name)) for field in dataclasses.fields(value) if field.init
            }
            return {"object": [self._tags[type(value)], fields]}
        if isinstance(value, Mapping):
            return {"mapping": [[self.pack(key), self.pack(item)] for key, item in value.items()]}
        if isinstance(value, list):
            return [self.pack(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [self.pack(item) for item in value]}
        if hasattr(value, "traces"):
            return {"stream": [self.pack(trace) for trace in value.traces]}
        if hasattr(value, "stats"):
            stats = {key: value.stats[key] for key in _TRACE_KEYS} | {"starttime": value.stats.starttime.ns}
            header = {"sac": dict(value.stats.sac)} if "sac" in value.stats else {}
            return {"trace": [self.pack(value.data), self.pack(stats | header)]}
        raise TypeError(f"a {type(value).__name__} cannot be stored; if it is a dataclass, list it in stored_types")


def unpack(packed: Any, arrays: Mapping[str, Any], types: Mapping[str, type]) -> Any:
    """Return what `Packer.pack` was given. Only the classes in `types` are ever built."""

    def restore(item: Any) -> Any:
        return unpack(item, arrays, types)

    if isinstance(packed, list):
        return [restore(item) for item in packed]
    if not isinstance(packed, dict):
        return packed
    ((tag, contents),) = packed.items()
    match tag:
        case "path":
            return Path(contents)
        case "array":
            return arrays[contents]
        case "layered_model":
            return LayeredModel(**restore(contents))
        case "object":
            return types[contents[0]](**{name: restore(item) for name, item in contents[1].items()})
        case "mapping":
            return {restore(key): restore(item) for key, item in contents}
        case "tuple":
            return tuple(restore(contents))
        case "stream":
            from obspy import Stream

            return Stream(restore(contents))
        case "trace":
            from obspy import Trace, UTCDateTime

            samples, stats = restore(contents)
            return Trace(samples, stats | {"starttime": UTCDateTime(ns=stats["starttime"])})
    raise ValueError(f"it holds the unknown tag {tag!r}")
