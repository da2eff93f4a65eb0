"""The parts of an inverse problem that plugins supply."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

from pyfilo._errors import InputError
from pyfilo._limits import MAX_FITTED_SAMPLES, MAX_PICKS, MAX_SAMPLED_LAYERS, MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.earth.layered._profile import Profile


@dataclass(frozen=True)
class Unknown:
    """A further unknown, with a uniform prior. Forward models and priors read it as ``batch[name]``.

    Parts that declare the same name share the unknown, and must agree on it.

    Attributes
    ----------
    name : str
        Letters, digits and underscores, ending in its unit if it has one.
    low, high : float
    per_layer : bool
        One value per layer, in place of one per model. The half-space takes the deepest layer's.
    log : bool
        Uniform in its logarithm.
    shared : bool
        If false, another part that declares the same name is an error.
    """

    name: str
    low: float
    high: float
    per_layer: bool = False
    log: bool = False
    shared: bool = True

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z]\w*", self.name, re.ASCII):
            raise InputError(f"the unknown {self.name!r} needs a name of letters, digits and underscores")
        if not (0 if self.log else -math.inf) < self.low < self.high < math.inf:
            raise InputError(
                f"the unknown {self.name} needs {'0 < ' * self.log}low < high; got {self.low}, {self.high}"
            )


class Forward(Protocol):
    """A pure function from a batch to predictions, (model, point), with NaN for "no answer".

    It may have an attribute ``unknowns``, a sequence of `Unknown`. If it trades accuracy for speed, give it an
    attribute ``refined``, a better `Forward`: the report warns if the two differ on the sampled models.
    If it predicts surface waves, give it a method ``surface_waves(batch)`` that returns the wave, the periods and the
    phase velocities for a batch of one model: the report then shows how deep they reach.
    """

    def __call__(self, batch: ModelBatch, /) -> Floats: ...


class Noise(Protocol):
    """A noise model. It may have an attribute ``unknowns``, such as its level.

    One that is a data set's own may need more of a model than its residuals. It then has an attribute ``count`` and a
    method ``scaled_residuals(batch)``, which returns (model, count) with a sum of squares of -2 times the
    log-likelihood, less a constant. The sampler calls that alone, and is fastest if it is nearly linear in the model.
    For the search that starts a run, a method ``coarse(band, window)`` may return a like noise model with only the
    share `band` of its resolution and the share `window` of its data.
    """

    def log_likelihood(self, residuals: Floats, batch: ModelBatch, /) -> Floats:
        """Return (model,) from predicted minus observed, (model, point). Keep every term that an unknown changes."""


@dataclass
class Draft:
    """A starting model, to be edited in place.

    Attributes
    ----------
    boundaries : numpy.ndarray
        Depths in km of the layers' tops and of the last layer's bottom. The first and last must stay.
    values : dict of numpy.ndarray
        One value per layer of "vs", of "vp" if it is sampled, and of each per-layer unknown.
    """

    boundaries: Floats
    values: dict[str, Floats]


class Constraint(Protocol):
    """A factor of the prior. It may have an attribute ``unknowns``.

    If random models seldom satisfy it, give it a method ``start(draft, rng)`` that edits a `Draft` so that they do.
    """

    def log_density(self, batch: ModelBatch, /) -> Floats:
        """Return (model,), up to a constant; -inf forbids a model."""


class Parameterisation(Protocol):
    """The models of a search. It may have an attribute ``names``, one per row, for results and phase times."""

    @property
    def unknowns(self) -> Sequence[Unknown]: ...

    def __call__(self, values: Mapping[str, Floats], /) -> Mapping[str, Any]:
        """Turn each unknown's values, (model,), into solid layers.

        Return "thickness", "vp", "vs", and optionally "density", "qp" and "qs", each a sequence with one entry per
        row: a number or (model,). The last row is the half-space. A density of NaN follows the config's rule, and a
        model with any other NaN, or that is physically impossible, is skipped.
        """


@dataclass(frozen=True)
class LayerPrior:
    """The prior of the layers: a uniform count, independent interfaces, and independent velocities.

    Attributes
    ----------
    layers : (int, int)
        Fewest and most layers above the half-space.
    vs, vp, vp_vs : (float, float)
        Bounds, in km/s for the velocities. A `vp_vs` of no width fixes the ratio.
    vs_sigma, vp_sigma : float or None
        The standard deviation in km/s of a Gaussian about the reference at a layer's mid-depth; None is uniform.
    solve_vp : bool
        Sample Vp. Otherwise it is the reference's if `vs_sigma` is given, and Brocher's from Vs if not.
    constraints : sequence of Constraint
    gradients : bool
        Let Vs change linearly with depth in each layer. Batches then hold sublayers, and a field "vs_gradient" in 1/s.
    vs_exponent : callable, optional
        Makes the density of Vs a power law. It gives the exponent at depths in km below the top of the solid.
    vp_trend : tuple of float, optional
        Replaces Brocher's Vp from Vs: the six coefficients of a polynomial, from the constant up.
    vp_scatter : float, optional
        Makes a sampled ln Vp Gaussian about that trend, with this standard deviation.
    sediment_density : (float, float), optional
        The range of a sampled factor on the density law, which fades out from a Vp of 1.5 to 4.5 km/s.
    interface_exponent : float
        From 0 down to -0.9. The density of interfaces is this power of 30 m plus their depth below the top.
    vs_decrease : float, optional
        Makes a model less likely by exp(-d/`vs_decrease`), where d is the sum of the decreases of ln Vs with depth.
    """

    layers: tuple[int, int]
    vs: tuple[float, float]
    vp: tuple[float, float] = (0.0, 20.0)
    vp_vs: tuple[float, float] = (0.0, 200.0)
    vs_sigma: float | None = None
    vp_sigma: float | None = None
    solve_vp: bool = False
    constraints: Sequence[Constraint] = ()
    gradients: bool = False
    vs_exponent: Callable[[Floats], Floats] | None = None
    vp_trend: tuple[float, float, float, float, float, float] | None = None
    vp_scatter: float | None = None
    sediment_density: tuple[float, float] | None = None
    interface_exponent: float = 0.0
    vs_decrease: float | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.layers[0] <= self.layers[1] <= MAX_SAMPLED_LAYERS:
            raise InputError(
                f"layers is {list(self.layers)}; give the fewest and the most, from 1 to {MAX_SAMPLED_LAYERS}"
            )
        for name, (low, high) in (("vs", self.vs), ("vp", self.vp)):
            if not 0 <= low < high <= MAX_VELOCITY:
                raise InputError(f"{name} is [{low:g}, {high:g}]; give bounds in km/s, from 0 to {MAX_VELOCITY:g}")
        if self.vp_vs[1] <= MIN_VP_VS:
            raise InputError(f"vp_vs must exceed {MIN_VP_VS:.3f}, below which no solid is stable")
        if self.solve_vp and self.vp_vs[0] == self.vp_vs[1]:
            raise InputError("Vp cannot be both sampled and fixed by vp_vs; make vp_vs a range")
        if self.vp_sigma and not self.solve_vp:
            raise InputError("vp_sigma needs solve_vp")
        if self.vp_scatter is not None and not (self.solve_vp and self.vp_scatter > 0):
            raise InputError("vp_scatter must be positive, and needs solve_vp")
        if (self.vs_sigma or self.vp_sigma) and (self.gradients or self.vs_exponent or self.vp_scatter):
            raise InputError("anomalies about a reference cannot have gradients, vs_exponent or vp_scatter")
        if self.vs_decrease is not None and not self.vs_decrease > 0:
            raise InputError("vs_decrease must be positive")
        if not -0.9 <= self.interface_exponent <= 0:
            raise InputError("interface_exponent must be from -0.9 to 0")
        if (self.gradients or self.vs_exponent) and not self.vs[0] > 0:
            raise InputError("the lower bound of vs must be above 0 for this prior")


@dataclass(frozen=True)
class Site:
    """What a config's ``[model]`` table fixes.

    Attributes
    ----------
    water_depth, max_depth : float
        The top and the bottom of the layers, in km below sea level. On land `water_depth` is 0.
    water_vp, water_density : float
        In km/s and g/cm³.
    reference : Profile or None
        The reference velocities: ``reference.at(depths)`` gives Vp and Vs in km/s.
    """

    water_depth: float
    max_depth: float
    water_vp: float = 1.5
    water_density: float = 1.0
    reference: Profile | None = None


@dataclass(frozen=True, kw_only=True)
class DataSet:
    """Observations, and how to predict them. The report draws them from the labels.

    Attributes
    ----------
    name : str
    x, observed : numpy.ndarray
    forward : Forward or None
        None if the config must name one.
    errors : numpy.ndarray, optional
        A standard deviation per point. The noise level is then a factor on them, 1 by default.
    correlation : float
        The r of Gaussian-correlated noise, whose correlation is r**((i - j)**2); 0 is independent.
    sigma : (float, float), optional
        The default range of the noise level, for when the config gives none.
    x_label, y_label : str
        With their units.
    style : {"points", "trace", "picks"}
        The forward model of picks has a method ``modes(batch)``: each pick's mode as (model, point), or -1 if false.
    notes : sequence of str
        What the user should know about how the file was read.
    details : mapping
        Settings that another forward model would need, such as the slowness.
    sources : sequence of str
        Identifiers of the records that it was measured from. A run warns if two kinds of data share one.
    conversions_precede : bool
        For a trace: whether converted waves come before time zero, as in the Green's function of an S wave.
    autocorrelation : numpy.ndarray, optional
        The noise's own correlation at each lag from 0, one for each point, in place of that of `correlation`.
    depth_reach : float, optional
        How far below the top of the solid the data can see, in km. The largest is the default of ``max_depth``.
    noise : Noise, optional
        A noise model that belongs to these data, in place of Gaussian noise.
    """

    name: str
    x: Floats
    observed: Floats
    forward: Forward | None = None
    errors: Floats | None = None
    correlation: float = 0.0
    sigma: tuple[float, float] | None = None
    x_label: str = "x"
    y_label: str = "value"
    style: Literal["points", "trace", "picks"] = "points"
    notes: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    sources: Sequence[str] = ()
    conversions_precede: bool = False
    autocorrelation: Floats | None = None
    depth_reach: float | None = None
    noise: Noise | None = None

    def __post_init__(self) -> None:
        for name in ("observed", "x") + (() if self.errors is None else ("errors",)):
            values = np.array(getattr(self, name), dtype=float)
            object.__setattr__(self, name, values)
            if values.ndim != 1 or not values.size or values.shape != self.observed.shape:
                raise InputError(f"{self.name}: x, observed and errors must be lists of one length, and not empty")
            if not np.isfinite(values).all():
                raise InputError(f"{self.name}: {name} has a value that is not finite; leave that point out")
            values.flags.writeable = False
        limit = MAX_PICKS if self.style == "picks" else MAX_FITTED_SAMPLES
        if self.x.size > limit:
            raise InputError(
                f"{self.name} has {self.x.size} points and the limit is {limit}; shorten the window or decimate"
            )
        if self.errors is not None and not (self.errors > 0).all():
            raise InputError(f"{self.name}: every error must be positive")
        if not 0 <= self.correlation < 1:
            raise InputError(f"{self.name}: the noise's correlation is {self.correlation:g}; it must be in [0, 1)")
        if self.autocorrelation is not None:
            lags = np.asarray(self.autocorrelation, dtype=float)
            if lags.shape != self.x.shape or not (abs(lags[0] - 1) < 1e-6 and (np.abs(lags) < 1 + 1e-6).all()):
                raise InputError(f"{self.name}: autocorrelation needs a value for each point, from 1 at lag 0")
