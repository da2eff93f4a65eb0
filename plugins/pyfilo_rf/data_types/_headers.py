"""The SAC headers that ``pyfilo rf`` writes and reads, in the terms of its own filters."""

from dataclasses import dataclass
from typing import Any

from pyfilo.records import Deconvolution, NumberOrHeader as NumberOrHeader, Waveform, header_value
from pyfilo_rf.methods._filters import InverseWaterFilter, LowPass


@dataclass(frozen=True)
class Treatment:
    """How ``pyfilo rf`` made a trace."""

    kind: str
    phase: str
    lowpass: LowPass
    water_level: float | None
    water_delay: float | None
    inverse: InverseWaterFilter | None

    def header(self, slowness: float, error: float) -> dict[str, Any]:
        return Deconvolution(
            is_greens_function=self.kind == "greens_function",
            phase=self.phase,
            gauss=self.lowpass.gauss,
            cosine_corner=self.lowpass.corner,
            water_level=self.water_level,
            water_delay=self.water_delay,
            water_reflection=self.inverse.reflection if self.inverse else None,
            water_regularisation=self.inverse.regularisation if self.inverse else None,
        ).sac_header(slowness, error)


def setting(waveform: Waveform, key: str, source: float | str | None, convention: None) -> tuple[float, str]:
    return header_value(waveform, key, source), ""
