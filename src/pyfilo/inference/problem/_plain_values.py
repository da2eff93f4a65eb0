"""Settings as the plain values that a summary records and that a checkpoint's digests are taken of."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from pyfilo.config._inputs import describe_input
from pyfilo.config._registry import code_digest
from pyfilo.runtime._result import Stored

_MAX_LISTED_NUMBERS = 100


class ArrayDescription(str):
    """What a summary says of a long array. It keeps the `array`, whose numbers checkpoints take a digest of."""

    array: np.ndarray


def as_plain_values(value: Any) -> Any:
    """Return settings as JSON holds them.

    Code, and data that were given as objects, are named with a digest, so that a change to them shows.
    """
    if _is_data_object(value) or (isinstance(value, list | tuple) and value and all(map(_is_data_object, value))):
        return describe_input(value)
    if isinstance(value, np.ndarray) and value.size > _MAX_LISTED_NUMBERS:
        description = ArrayDescription(describe_input(value))
        description.array = value
        return description
    if isinstance(value, BaseModel):
        return {name: as_plain_values(item) for name, item in value}
    if isinstance(value, Mapping):
        return {str(name): as_plain_values(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_plain_values(item) for item in value]
    if isinstance(value, Path):
        is_code = value.suffix == ".py" and value.is_file()
        return {"file": str(value), "code": code_digest(value)} if is_code else str(value)
    if value is None or isinstance(value, str | int | float | np.number):
        return value.item() if isinstance(value, np.number) else value
    return _describe_code(value)


def _is_data_object(value: Any) -> bool:
    """Return whether this is a job's result, or an object of pyfilo or ObsPy such as a waveform or a model."""
    package = type(value).__module__.partition(".")[0]
    is_data = package in ("pyfilo", "obspy") and not isinstance(value, BaseModel) and not callable(value)
    return is_data or isinstance(value, Stored)


def _describe_code(value: Callable[..., Any]) -> dict[str, str]:
    """Return the name of a function or plugin, with a digest of its file or else of its byte code."""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__qualname__)
    source = getattr(value, "__globals__", {}).get("__file__", "")
    if str(getattr(value, "__module__", "")).startswith("_pyfilo_local") and Path(source).is_file():
        return {"name": name, "file": source, "code": code_digest(Path(source))}
    code = getattr(value, "__code__", None)
    if code is None:
        return {"name": name, "code": ""}
    constants = [constant for constant in code.co_consts if isinstance(constant, int | float | str)]
    return {"name": name, "code": hashlib.sha256(code.co_code + repr(constants).encode()).hexdigest()[:16]}
