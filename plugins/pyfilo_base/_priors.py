"""The two priors of the layers."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pyfilo.plugin_api import FixedOrRange, LayerPrior, PriorType, Range, Site

_Sigma = Annotated[float, Field(gt=0, le=10)]


def _count_or_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int) else value


class _Bounds(PriorType):
    layers: Annotated[tuple[int, int], BeforeValidator(_count_or_range)] = (1, 30)
    """Fewest and most layers above the half-space, or one number."""
    vp: Range = (0.0, 20.0)
    """Bounds in km/s."""
    vp_vs: FixedOrRange = (0.0, 200.0)
    """Bounds on the ratio, or one number that fixes it."""


class Anomaly(_Bounds):
    """Velocities are the reference's plus a Gaussian anomaly."""

    vs_sigma: _Sigma
    """The standard deviation of the Vs anomaly in km/s."""
    vp_sigma: _Sigma | None = None
    """The same for Vp. If left out, Vp is the reference's."""
    vs: Range = (0.05, 6.0)
    """Bounds in km/s."""

    def build(self, site: Site) -> LayerPrior:
        sampled = self.vp_sigma is not None
        return LayerPrior(self.layers, self.vs, self.vp, self.vp_vs, self.vs_sigma, self.vp_sigma, sampled)


class Absolute(_Bounds):
    """Velocities are uniform within bounds."""

    vs: Range
    """Bounds in km/s."""
    solve_vp: bool = False
    """Sample Vp too. Otherwise it follows from Vs, by Brocher (2005) or by a fixed ``vp_vs``."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.solve_vp and not {"vp", "vp_vs"} & self.model_fields_set:
            raise ValueError("solve_vp needs bounds: give vp or vp_vs")
        return self

    def build(self, site: Site) -> LayerPrior:
        vp = max(self.vp[0], self.vs[0] * self.vp_vs[0]), min(self.vp[1], self.vs[1] * self.vp_vs[1])
        narrowed = self.solve_vp and vp[0] < vp[1]
        return LayerPrior(self.layers, self.vs, vp if narrowed else self.vp, self.vp_vs, solve_vp=self.solve_vp)
