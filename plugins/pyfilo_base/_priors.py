"""The priors of the layers."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from pyfilo.plugin_api import FixedOrRange, Floats, LayerPrior, PriorType, Range, Site

# Vp from Vs: a fit to water's speed at Vs = 0, the mudrock line of Castagna et al. (1985), and Brocher (2005).
_MARINE_VP = (1.46989, 0.53236, 0.77615, -0.4282, 0.10906, -0.0094)
_VP_SCATTER = 0.08  # in ln Vp
_INTERFACE_EXPONENT = -0.75  # Vs in sediment is nearly the inverse power, so interfaces lie evenly in S travel time
_VS_DECREASE = 0.25  # in ln Vs; a zone with half the Vs of its lid is 16 times less likely than without this
_Sigma = Annotated[float, Field(gt=0, le=10)]


def _count_or_range(value: Any) -> Any:
    return (value, value) if isinstance(value, int) else value


_LayerCounts = Annotated[tuple[int, int], BeforeValidator(_count_or_range)]


class _Bounds(PriorType):
    layers: _LayerCounts = (1, 30)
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
    shape: Literal["constant", "gradient"] | None = None
    """With "gradient", Vs may change linearly with depth in each layer. By default it is constant."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.solve_vp and not {"vp", "vp_vs"} & self.model_fields_set:
            raise ValueError("solve_vp needs bounds: give vp or vp_vs")
        return self

    def build(self, site: Site) -> LayerPrior:
        vp = max(self.vp[0], self.vs[0] * self.vp_vs[0]), min(self.vp[1], self.vs[1] * self.vp_vs[1])
        narrowed = self.solve_vp and vp[0] < vp[1]
        return LayerPrior(
            self.layers,
            self.vs,
            vp if narrowed else self.vp,
            self.vp_vs,
            solve_vp=self.solve_vp,
            gradients=self.shape == "gradient",
        )


class Marine(PriorType):
    """A wide prior for sediment and crust. docs/inversion.md gives its sources."""

    layers: _LayerCounts = (1, 15)
    """Fewest and most layers above the half-space, or one number."""
    vs: Range = (0.03, 4.9)
    """Bounds in km/s."""
    shape: Literal["constant", "gradient"] = "gradient"
    """With "gradient", Vs may change linearly with depth in each layer."""

    @model_validator(mode="after")
    def _within_trend(self) -> Self:
        if self.vs[1] > 5.2:
            raise ValueError('this prior knows rocks with Vs up to 5.2 km/s; for faster ones use kind = "absolute"')
        return self

    def build(self, site: Site) -> LayerPrior:
        return LayerPrior(
            self.layers,
            self.vs,
            vp=(1.0, 12.0),
            solve_vp=True,
            gradients=self.shape == "gradient",
            vs_exponent=_vs_exponent,
            vp_trend=_MARINE_VP,
            vp_scatter=_VP_SCATTER,
            sediment_density=(0.85, 1.1),
            interface_exponent=_INTERFACE_EXPONENT,
            vs_decrease=_VS_DECREASE,
        )


def _vs_exponent(depth: Floats) -> Floats:
    """Vs is log-uniform at the seafloor, uniform 1 km below it, and likelier fast than slow further down."""
    return 3 * np.sqrt(depth / (depth + 8)) - 1
