"""Picks without mode numbers or errors as the data of an inversion: their likelihood, and their likeliest modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, Floats, ModelBatch, Unknown, variable_name
from pyfilo_dc.data_types._pick_density import (
    DEGREES,
    PEAK_OF_STUDENT,
    ErrorLevels,
    PickDensity,
    choose_nodes,
    slowness_limits,
)

_FEWEST_PICKS = 10
_NODES, _NODES_FOR_LABELS = 20, 200
_MOST_FITTED = 250
_ROUGHLY = 0.15  # a relative error that hides the modes
_BLUR, _COARSE_FALSE_SHARE = 0.005, 0.3
_VELOCITY_ERROR, _FREQUENCY_ERROR = (0.002, 0.1), (0.0, 0.05)
_USUAL_LEVELS = ErrorLevels(np.array([0.01]), np.array([0.0]), np.array([0.1]))  # for models that no sampler drew


@dataclass(frozen=True)
class PickSettings:
    """The keys of a ``[[data]]`` table that bear on unlabelled picks. None is the default."""

    name: str
    wave: str
    component: str
    sigma: tuple[float, float] | None
    nodes: int | None
    max_picks: int | None


def picks_as_data(period: Floats, velocity: Floats, settings: PickSettings, notes: Sequence[str]) -> DataSet:
    """Return the data set of picks at these periods in s, with these phase velocities in km/s."""
    if period.size < _FEWEST_PICKS:
        raise InputError(f'mode = "any" needs {_FEWEST_PICKS} picks or more, and there are {period.size}')
    sigma = settings.sigma or _VELOCITY_ERROR
    if not 0 < sigma[0] <= sigma[1] < 1:
        raise InputError('with mode = "any", sigma is the relative error of a velocity, such as 0.01')
    frequency, slowness = 1 / period, 1 / velocity
    nodes, node_of_pick = choose_nodes(frequency, settings.nodes or _NODES)
    limits, recorded = slowness_limits(slowness, node_of_pick), (settings.wave, settings.component)
    # Close picks on one ridge share their errors, so that all of them would make the posterior far too narrow.
    fitted = np.sort(
        np.argsort(np.abs(frequency - nodes[node_of_pick]), kind="stable")[: settings.max_picks or _MOST_FITTED]
    )
    if fitted.size < frequency.size:
        notes = [
            *notes,
            f"the {fitted.size} picks nearest to {nodes.size} frequencies are fitted, and all are labelled",
        ]
    key = variable_name(settings.name)
    levels = _Levels(
        sigma[0] if sigma[0] == sigma[1] else Unknown(f"velocity_error_{key}", *sigma, log=True, shared=False),
        Unknown(f"frequency_error_{key}", *_FREQUENCY_ERROR, shared=False),
        Unknown(f"false_share_{key}", 0, 1, shared=False),
    )
    fitted_density = PickDensity(frequency[fitted], slowness[fitted], nodes, node_of_pick[fitted], limits, *recorded)
    fine_nodes, fine_node_of_pick = choose_nodes(frequency, _NODES_FOR_LABELS)
    fine_limits = limits[np.abs(fine_nodes[:, None] - nodes).argmin(axis=1)]
    fine_limits[:, 1] = fine_limits[:, 0]  # the fringe guards the fit, and has no part in the labels
    whole_density = PickDensity(frequency, slowness, fine_nodes, fine_node_of_pick, fine_limits, *recorded)
    return DataSet(
        name=settings.name,
        x=frequency,
        observed=velocity,
        forward=_LikeliestModes(whole_density, levels),
        noise=_PickLikelihood(fitted_density, levels, sigma[0]),
        sigma=sigma,
        x_label="Frequency (Hz)",
        y_label="Phase velocity (km/s)",
        style="picks",
        notes=notes,
        details={"period": period, "quantity": "phase_velocity", "wave": settings.wave, "mode": "any"},
        depth_reach=float(np.percentile(velocity * period, 98)),  # overtones reach a wavelength or more
    )


@dataclass(frozen=True)
class _Levels:
    """The `ErrorLevels`, each as an unknown or a fixed number."""

    velocity_error: Unknown | float
    frequency_error: Unknown
    false_share: Unknown

    def of(self, batch: ModelBatch) -> ErrorLevels:
        def values(level: Unknown | float, usual: Floats) -> Floats:
            if not isinstance(level, Unknown):
                return np.full(len(batch), level)
            return batch[level.name] if level.name in batch else usual.repeat(len(batch))

        return ErrorLevels(*map(values, vars(self).values(), _USUAL_LEVELS))


@dataclass(frozen=True)
class _PickLikelihood:
    """The noise model of picks. Its log-likelihood is 0 for a model that calls them all false."""

    density: PickDensity
    levels: _Levels
    least_error: float
    blur: float = 0.0
    """A further relative error, in a coarse form."""

    @property
    def unknowns(self) -> list[Unknown]:
        return [level for level in vars(self.levels).values() if isinstance(level, Unknown)]

    @property
    def count(self) -> int:
        return self.density.frequency.size + 1

    def log_likelihood(self, residuals: Floats, batch: ModelBatch) -> Floats:
        return self._log_likelihood_and_residuals(batch)[0]

    def scaled_residuals(self, batch: ModelBatch) -> Floats:
        """Return each pick's residual, which fades for a false one, and lastly what makes up the log-likelihood."""
        log_likelihood, residuals = self._log_likelihood_and_residuals(batch)
        least, most = self.density.limits.min(), self.density.limits.max()
        largest_density = 1 + PEAK_OF_STUDENT * (most - least) / (least * self.least_error)
        ceiling = residuals.shape[1] * (2 * np.log(largest_density) + DEGREES)  # so that the remainder is real
        remainder = np.sqrt(ceiling - 2 * log_likelihood - np.sum(residuals**2, axis=1))
        return np.column_stack([residuals, remainder])

    def gain_per_pick(self, batch: ModelBatch) -> float:
        """Return how much likelier a pick is, in its logarithm, than if only the picks' rough place were explained."""
        exact, blurred = (replace(self, blur=blur)._log_likelihood_and_residuals(batch)[0] for blur in (0, _ROUGHLY))
        return float(np.mean(exact - np.maximum(blurred, 0))) / self.density.frequency.size

    def coarse(self, band: float, window: float) -> "_PickLikelihood":
        """Return a likelihood that is blurred by 1/`band`, of the share `window` of the picks with the fewest modes."""
        density = self.density
        last_node = int(np.quantile(density.node_of_pick, window, method="higher"))
        kept = density.node_of_pick <= last_node
        picks: dict[str, Any] = {
            name: getattr(density, name)[kept] for name in ("frequency", "slowness", "node_of_pick")
        }
        nodes = slice(last_node + 1)
        coarse = replace(density, nodes=density.nodes[nodes], limits=density.limits[nodes], **picks)
        return replace(self, density=coarse, blur=_BLUR / band)

    def _log_likelihood_and_residuals(self, batch: ModelBatch) -> tuple[Floats, Floats]:
        levels = self.levels.of(batch)
        if self.blur:  # with a small error and many false picks, a model could gain by crossing ridges at random
            errors = np.hypot(levels[:2], self.blur)
            levels = ErrorLevels(errors[0], errors[1], _COARSE_FALSE_SHARE * levels.false_share)
        mixture = self.density.mixture(batch, levels)
        density = np.einsum("mpk->mp", mixture.of_modes) + mixture.of_false
        residuals = np.einsum("mpk,mpk->mp", mixture.of_modes, mixture.scaled_residual) / density
        return np.log(density).sum(axis=1), residuals


@dataclass(frozen=True)
class _LikeliestModes:
    """The forward model of picks: each is predicted by the mode that explains it best."""

    density: PickDensity
    levels: _Levels

    def __call__(self, batch: ModelBatch) -> Floats:
        return np.array([self._assign(model)[0] for model in batch.singly()])

    def modes(self, batch: ModelBatch) -> np.ndarray:
        """Return (model, pick): the number of the likeliest mode, or -1 if the pick is likelier false."""
        return np.array([self._assign(model)[1] for model in batch.singly()])

    def surface_waves(self, batch: ModelBatch) -> tuple[str, Floats, Floats]:
        """Return the wave, and the periods and phase velocities of the modes that explain picks."""
        modes, (phase, _, number) = self._assign(batch)[1], self.density.modes_at_nodes(batch)
        nodes = self.density.node_of_pick
        picks, places = np.nonzero(number[0, nodes] == modes[:, None])
        return self.density.wave, 1 / self.density.nodes[nodes[picks]], phase[0, nodes[picks], places]

    def _assign(self, model: ModelBatch) -> tuple[Floats, np.ndarray]:
        """Return one model's velocity and mode for each pick. Where it has no mode, the velocity is a limit's."""
        mixture = self.density.mixture(model, self.levels.of(model))
        of_modes = mixture.of_modes[0]
        likeliest = of_modes.argmax(axis=1)
        limits = self.density.limits[self.density.node_of_pick, ::2].T
        slowness = np.clip(mixture.slowness[0, np.arange(likeliest.size), likeliest], *limits)
        is_true = of_modes.sum(axis=1) > mixture.of_false[0]
        return 1 / slowness, np.where(is_true, mixture.number[0, self.density.node_of_pick, likeliest], -1).astype(int)
