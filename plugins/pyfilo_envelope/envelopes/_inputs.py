"""Config keys that take records: paths, a Stream, an earlier result, or a `pyfilo.Simulation`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, TypeAdapter, WrapValidator

from pyfilo.config import WaveformInput

_WAVEFORMS: TypeAdapter[Any] = TypeAdapter(WaveformInput)


def is_simulation(source: object) -> bool:
    """Say whether this is a `pyfilo.Simulation`, without importing the solver."""
    return hasattr(type(source), "stream") and hasattr(source, "snapshots")


def label_of(sources: Sequence[Any]) -> str:
    """Return what messages call these records."""
    if isinstance(sources[0], Path):
        return str(sources[0])
    return "the Simulation" if is_simulation(sources[0]) else "the Stream"


def paths_among(*inputs: Sequence[Any]) -> list[Path]:
    """Return the resolved paths that these keys name."""
    return [source.resolve() for sources in inputs for source in sources if isinstance(source, Path)]


def _keep_simulation(value: Any, read_as_waveforms: Any) -> Any:
    """Keep a Simulation whole, since its Stream lacks the frequency that it resolves."""
    sources = list(value) if isinstance(value, list | tuple) else [value]
    if not any(map(is_simulation, sources)):
        return read_as_waveforms(value)
    if len(sources) > 1:
        raise ValueError("a simulation must be given alone; overlay others with compare")
    return sources


def _dump(sources: Any, info: Any) -> Any:
    return "<Simulation in memory>" if is_simulation(sources[0]) else _WAVEFORMS.dump_python(sources, mode=info.mode)


def _dump_as_one(sources: Any, info: Any) -> Any:
    dumped = _dump(sources, info)
    return dumped[0] if isinstance(dumped, list) and len(dumped) == 1 else dumped


RecordInput = Annotated[WaveformInput, WrapValidator(_keep_simulation), PlainSerializer(_dump, return_type=Any)]
"""A list of paths and waveforms, or of one Simulation."""
SingleRecordInput = Annotated[RecordInput, PlainSerializer(_dump_as_one, return_type=Any)]
"""The same, for a key that a summary shows as one path."""
