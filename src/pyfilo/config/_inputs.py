"""Config keys that take a path, or in Python the object that the file would hold."""

import hashlib
import os
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo

from pyfilo.config._loading import resolve_path
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.records.metadata._epochs import StationEpoch
from pyfilo.records.metadata._events import Event, read_events
from pyfilo.records.metadata._stations import read_stations
from pyfilo.records.traces._reading import sources_of
from pyfilo.records.traces._waveform import Waveform


def path_of(value: object) -> Path | None:
    """Return the file that a key names, or None if it holds an object or nothing."""
    return value if isinstance(value, Path) else None


def describe_input(value: Any) -> str:
    """Return an object's kind with a digest of its contents, to stand for it in a summary or a checkpoint."""
    digest = hashlib.sha256()
    _digest_into(digest, value)
    what = f"{len(value)} {type(value[0]).__name__}" if type(value) in (list, tuple) and value else type(value).__name__
    return f"<{what} in memory, {digest.hexdigest()[:16]}>"


def _digest_into(digest: Any, value: Any) -> None:
    if isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(value.tobytes())
    elif type(value).__name__ in ("Stream", "Trace"):  # ObsPy's, whose repr leaves out the samples
        _digest_into(digest, sources_of(value))
    elif isinstance(value, LayeredModel):
        water = value.water_depth, value.water_vp, value.water_density
        _digest_into(digest, [value.thickness, value.vp, value.vs, value.density, value.qp, value.qs, water])
    elif hasattr(value, "data_vars"):  # an xarray Dataset
        _digest_into(digest, [(name, array.dims, array.attrs, array.values) for name, array in value.variables.items()])
    elif is_dataclass(value):
        _digest_into(digest, [getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Mapping):
        _digest_into(digest, list(value.items()))
    elif isinstance(value, list | tuple | np.ndarray):
        for item in value:
            _digest_into(digest, item)
    elif hasattr(value, "response_stages"):  # ObsPy's summary of a response leaves out its poles and zeros
        digest.update("".join(map(str, [value.instrument_sensitivity, *value.response_stages])).encode())
    else:
        digest.update(repr(value).encode())


def _waveforms(value: Any, info: ValidationInfo) -> list[Path | Waveform]:
    sources = sources_of(value)
    if not sources:
        raise ValueError("give at least one path or trace")
    return [resolve_path(source, info) if isinstance(source, Path) else source for source in sources]


def path_or(read: Callable[[Any], Any]) -> PlainValidator:
    """Return the validator of a key that takes a path, or else whatever `read` accepts."""

    def validate(value: Any, info: ValidationInfo) -> Any:
        return resolve_path(Path(value), info) if isinstance(value, str | os.PathLike) else read(value)

    return PlainValidator(validate)


def _layered_model(value: Any) -> LayeredModel:
    if not isinstance(value, LayeredModel):
        raise ValueError("give a model file, or a LayeredModel")
    return value


def dump_input(value: Any) -> Any:
    """Return paths and numbers as they are, and a description in place of an object."""
    is_paths = isinstance(value, list) and value and all(isinstance(item, Path) for item in value)
    return value if is_paths or isinstance(value, Path | float) else describe_input(value)


_DUMP = PlainSerializer(dump_input)

WaveformInput = Annotated[list[Path | Waveform], PlainValidator(_waveforms), _DUMP]
"""Paths, patterns or folders; or an ObsPy Stream or Trace. Give it to `pyfilo.records` as it is."""
StationInput = Annotated[Path | list[StationEpoch], path_or(read_stations), _DUMP]
"""A path; or an ObsPy Inventory, or the result of `pyfilo_rf.orient`."""
EventInput = Annotated[Path | list[Event], path_or(read_events), _DUMP]
"""A path, or an ObsPy Catalog."""
LayeredModelInput = Annotated[Path | LayeredModel, path_or(_layered_model), _DUMP]
"""A model file, or a `pyfilo.LayeredModel`."""
ChannelPatterns = str | Annotated[list[str], Field(min_length=1)]
"""A pattern such as "BH?" or "00.BH?", or a list of them in order of preference."""
