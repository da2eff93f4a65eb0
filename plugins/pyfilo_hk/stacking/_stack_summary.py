"""An earlier H-κ stack as the input of another job: its folder, or its result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, PositiveFloat, ValidationError

from pyfilo import InputError
from pyfilo.plugin_api import InputPath, read_text


class PhaseDelay(BaseModel):
    delay_s: PositiveFloat
    error_s: PositiveFloat


class LayerEstimate(BaseModel):
    vp_vs: PositiveFloat
    thickness_km: PositiveFloat


class StackSummary(LayerEstimate):
    """The keys of summary.json that other jobs use."""

    vp_km_s: PositiveFloat
    resolved: bool
    slowness_s_km: float
    phases: dict[str, PhaseDelay]
    fixed_vp_vs: list[LayerEstimate]
    sources: list[str]


def _used_keys(value: Any) -> Any:
    """Return a copy of what is used of a result, which is then what the job's own summary records of it."""
    return value if isinstance(value, str | os.PathLike) else read_stack_summary(value, unresolved=True).model_dump()


StackInput = Annotated[InputPath | Mapping[str, Any], Field(union_mode="left_to_right"), BeforeValidator(_used_keys)]
"""The folder that ``pyfilo hk`` wrote, or the result of `pyfilo_hk.stack`."""


def stack_name(source: Path | Mapping[str, Any]) -> str:
    """Return what a message calls this stack."""
    return str(source) if isinstance(source, Path) else "the H-κ result"


def read_stack_summary(source: Path | Mapping[str, Any], *, unresolved: bool = False) -> StackSummary:
    """Read a stack's folder, summary.json or result. A layer that is not resolved is refused, unless `unresolved`."""
    if not isinstance(source, Path):
        try:
            summary = StackSummary.model_validate(source)
        except ValidationError:
            raise InputError("give the folder that pyfilo hk wrote, or the result of pyfilo_hk.stack") from None
    else:
        source = source / "summary.json" if source.is_dir() else source
        try:
            summary = StackSummary.model_validate_json(read_text(source))
        except ValidationError:
            raise InputError(f"{source} is not the summary that pyfilo hk writes; give that command's folder") from None
    if not (summary.resolved or unresolved):
        raise InputError(
            f"{stack_name(source)} says that its layer is not resolved; "
            "read its report, and give numbers that you trust"
        )
    return summary
