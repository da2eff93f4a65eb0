"""R-hat and effective sample size of what a run monitors."""

from dataclasses import dataclass

import numpy as np

from pyfilo._types import Floats
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._problem import Problem

MIN_LADDERS = 4
_MONITORED_DEPTHS = 24
_LEAST_GAP = 5.0  # in log-likelihood


@dataclass(frozen=True)
class ConvergenceDiagnosis:
    """R-hat and the effective sample size of each monitored quantity, and whether all of them pass."""

    names: list[str]
    r_hat: Floats
    ess: Floats
    converged: bool
    fit_deficits: Floats
    """For each ladder, how far its log-likelihood lies below the best that the run knows; 0 if it is as good."""


def monitored_depths(top: float, bottom: float) -> Floats:
    """Return fixed depths, closer together near the top, where the data resolve more."""
    fraction = (np.arange(_MONITORED_DEPTHS) + 0.5) / _MONITORED_DEPTHS
    return top + (bottom - top) * fraction * (1 + 2 * fraction) / 3


def values_at(top_depth: Floats, values: Floats, depths: Floats) -> Floats:
    """Return the values at `depths` in km, as (..., depth), from the layers' tops and values, both (..., row)."""
    rows = np.zeros((*values.shape[:-1], len(depths)), np.int16)
    for row in range(1, values.shape[-1]):
        rows += top_depth[..., row, None] <= depths
    return np.take_along_axis(values, rows, axis=-1)


def named_scalars(problem: Problem, samples: np.ndarray) -> dict[str, Floats]:
    """Return the layer count, each sampled noise level and each scalar unknown."""
    named = {"n_layers": samples["rows"] - 1}
    if problem.space.prior.gradients:
        named["n_layers"] = 1 + np.count_nonzero(np.diff(samples["table"][..., -1, :]), axis=-1)
    for term, levels in zip(problem.terms, np.moveaxis(samples["levels"], -1, 0), strict=False):
        if isinstance(term.noise, GaussianNoise) and term.noise.sampled:
            named[f"sigma_{term.key}"] = levels
    scalars = np.moveaxis(samples["scalars"], -1, 0)
    return named | {unknown.name: values for unknown, values in zip(problem.space.scalars, scalars, strict=True)}


def significant_gap(log_likelihoods: Floats) -> float:
    """Return how far below these log-likelihoods another must lie to belong to a poorer optimum."""
    deviation = np.ptp(np.percentile(log_likelihoods, [50, 84]))  # of the upper half, which poor optima do not reach
    return float(_LEAST_GAP + 2 * deviation)


def fit_deficits(log_likelihoods: Floats, best_seen: float) -> Floats:
    """Return how far each ladder's fit lies below the best one, or 0 where that is within the scatter of one optimum.

    Parameters
    ----------
    log_likelihoods : array
        (ladder, sample), of the cold chains.
    best_seen : float
        The largest log-likelihood of any chain, hot ones and the search for the optimum included.
    """
    low_fits = np.percentile(log_likelihoods, 20, axis=1)  # low enough to notice one stuck cold chain of four
    gap = significant_gap(log_likelihoods[low_fits.argmax()])
    behind_leader = low_fits.max() - low_fits
    # Hot chains and long runs reach further into one optimum's tail than the kept samples, hence the wider gap.
    behind_best = best_seen - log_likelihoods.max(axis=1)
    return np.maximum(np.where(behind_leader > gap, behind_leader, 0), np.where(behind_best > 2 * gap, behind_best, 0))


def diagnose(problem: Problem, samples: np.ndarray, best_seen: float = -np.inf) -> ConvergenceDiagnosis:
    """Return the convergence diagnostics of samples of shape (ladder, draw, cold chain).

    `best_seen` is the largest log-likelihood that any chain has had.
    """
    space, sampler = problem.space, problem.sampler
    series = named_scalars(problem, samples)
    if space.prior.layers[0] == space.prior.layers[1]:
        del series["n_layers"]
    depths = monitored_depths(space.site.water_depth, space.site.max_depth)
    thickness = samples["table"][..., 0, :]
    tops = space.site.water_depth + thickness.cumsum(axis=-1) - thickness
    for unknown in space.per_layer[: len(space.per_layer) - space.prior.gradients]:  # Vs shows the gradients
        profiles = values_at(tops, samples["table"][..., space.fields.index(unknown.name), :], depths)
        series |= {f"{unknown.name} at {depth:.4g} km": profiles[..., index] for index, depth in enumerate(depths)}
    # One quantity at a time, since ranking takes several copies of its input.
    r_hat, ess = np.hstack([r_hat_and_ess(values[None].astype(float)) for values in series.values()])
    passed = len(samples) >= MIN_LADDERS and r_hat.max() < sampler.r_hat and ess.min() > sampler.ess
    deficits = fit_deficits(samples["log_likelihoods"].sum(axis=-1).reshape(len(samples), -1), best_seen)
    return ConvergenceDiagnosis(list(series), r_hat, ess, bool(passed and not deficits.any()), deficits)


def r_hat_and_ess(series: Floats) -> tuple[Floats, Floats]:
    """Return the rank-normalised R-hat and bulk ESS (Vehtari et al. 2021) of (quantity, ladder, draw, cold chain).

    The cold chains of a ladder exchange models, so they are not independent: their ESS is that of their mean,
    times the variance that taking the mean removes. What cannot be judged has R-hat inf and ESS 0.
    """
    from arviz_stats.base import array_stats
    from scipy.special import ndtri
    from scipy.stats import rankdata

    n_quantities, ladders, draws, _ = series.shape
    if draws < 4:
        return np.full(n_quantities, np.inf), np.zeros(n_quantities)
    ranks = rankdata(series.reshape(n_quantities, -1), axis=1)
    normal_scores = ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(series.shape)
    means = normal_scores.mean(axis=-1)
    with np.errstate(all="ignore"):
        pooled = series.reshape(n_quantities, ladders, -1)
        chains_to_compare = (
            pooled if ladders > 1 else pooled[..., : pooled.shape[-1] // 2 * 2].reshape(n_quantities, 2, -1)
        )
        r_hat = array_stats.rhat(chains_to_compare)
        ess = array_stats.ess(means, method="mean") * normal_scores.var(axis=(1, 2, 3)) / means.var(axis=(1, 2))
    # A count that every ladder holds at one value is settled; a continuous unknown that never moved is stuck.
    settled = (np.ptp(series, axis=(1, 2, 3)) == 0) & (series[:, 0, 0, 0] % 1 == 0)
    r_hat, ess = np.where(np.isfinite(r_hat), r_hat, np.inf), np.where(np.isfinite(ess), ess, 0)
    return np.where(settled, 1, r_hat), np.where(settled, series[0].size, ess)
