"""Reading what an H-κ stack found."""

from pathlib import Path

from pydantic import BaseModel, PositiveFloat, ValidationError

from pyfilo import InputError
from pyfilo.plugin_api import read_text


class Delay(BaseModel):
    delay_s: PositiveFloat
    error_s: PositiveFloat


class FixedRatio(BaseModel):
    vp_vs: PositiveFloat
    thickness_km: PositiveFloat


class Result(FixedRatio):
    """The keys of summary.json that other commands use."""

    vp_km_s: PositiveFloat
    resolved: bool
    slowness_s_km: float
    phases: dict[str, Delay]
    fixed_vp_vs: list[FixedRatio]
    sources: list[str]


def read_result(path: Path, *, unresolved: bool = False) -> Result:
    """Read a folder that ``pyfilo hk`` wrote, or its summary. One that is not resolved is refused unless wanted."""
    path = path / "summary.json" if path.is_dir() else path
    try:
        result = Result.model_validate_json(read_text(path))
    except ValidationError:
        raise InputError(f"{path} is not the summary that pyfilo hk writes; give that command's folder") from None
    if not (result.resolved or unresolved):
        raise InputError(
            f"{path} says that its layer is not resolved; read its report, and give numbers that you trust"
        )
    return result
