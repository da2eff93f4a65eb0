"""What a user should be told about a finished run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.problem._gaussian_noise import GaussianNoise, noise_correlation
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm, double_counting_warnings
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._diagnostics import MIN_LADDERS, ConvergenceDiagnosis, monitored_depths, values_at

_RESOLVED, _AS_WIDE = 0.5, 0.9  # of the prior's width
_MOST_FALSE = 0.5  # of the picks
_LEAST_GAIN = 0.15  # in log-likelihood for each pick, over picks at random; chance gives less
_FEWEST = 40  # samples, for a 95 % interval
_AT_BOUND = 0.005  # as a share of the bound
_NEAR_BOUND = 1.25  # half-widths from the median to a bound: 1.47 for a uniform density, 1.11 for half a Gaussian


def advice(problem: Problem, diagnosis: ConvergenceDiagnosis, iterations: int) -> str:
    """Return what to do about a run that has not converged."""
    sampler = problem.sampler
    key = "iterations" if sampler.iterations else "max_iterations"
    if diagnosis.converged:
        return ""
    if sampler.ladders < MIN_LADDERS:
        return f"Convergence cannot be judged from {sampler.ladders} ladder(s); set ladders to {MIN_LADDERS} or more."
    if diagnosis.fit_deficits.any():
        return (
            f"{np.count_nonzero(diagnosis.fit_deficits)} of {sampler.ladders} ladders fit the data far worse than the "
            f"best model that was seen, by up to {diagnosis.fit_deficits.max():.0f} in log-likelihood; do not use this "
            f"posterior. Raise {key} to {4 * iterations} or more and run again with --resume."
        )
    if diagnosis.r_hat.max() > 1.2:
        worst = diagnosis.names[int(diagnosis.r_hat.argmax())]
        return (
            f"The ladders disagree, most on {worst}; do not use this posterior. "
            f"Raise {key} to {4 * iterations} or more and run again with --resume. If they still disagree, "
            "the fit has separate optima: start afresh with more chains or a longer burn_in."
        )
    needed = iterations * max(1.5, 1.5 * sampler.ess / max(diagnosis.ess.min(), 10))
    return (
        f"Too few independent samples, fewest of {diagnosis.names[int(diagnosis.ess.argmin())]}. "
        f"Raise {key} to about {float(f'{needed:.2g}'):.0f} and run again with --resume."
    )


def fit_statistics(term: LikelihoodTerm, predicted: Floats, level: float) -> dict[str, Any]:
    """Return how well the mean prediction fits, and the residual's autocorrelation beside the noise model's."""
    data = term.data
    predicted = predicted[np.isfinite(predicted).all(axis=1)]
    if not len(predicted):
        return {}
    residual = data.observed - predicted.mean(axis=0)
    scaled = residual if data.errors is None else residual / data.errors
    lags = np.arange(max(min(scaled.size // 4, 100), min(scaled.size, 2)))
    autocorrelation = np.correlate(scaled, scaled, "full")[scaled.size - 1 + lags] / max(scaled @ scaled, 1e-300)
    expected = noise_correlation(data)[lags]
    result = {
        "rms_residual": np.sqrt(np.mean(residual**2)),
        "variance_reduction_percent": 100 * (1 - residual @ residual / max(data.observed @ data.observed, 1e-300)),
        "residual_correlation": autocorrelation,
        "expected_correlation": expected,
        "correlation_error": np.sqrt((2 * np.sum(expected**2) - 1) / scaled.size),  # Bartlett's formula
    }
    if isinstance(term.noise, GaussianNoise):
        result["reduced_chi_square"] = np.mean(term.noise.whiten(predicted - data.observed) ** 2) / level**2
    return result


def pick_statistics(term: LikelihoodTerm, batch: ModelBatch, predicted: Floats, modes: np.ndarray) -> dict[str, Any]:
    """Return the share of unlabelled picks that no mode explains, and how well the modes fit the others."""
    residual = (term.data.observed - np.median(predicted, axis=0))[modes >= 0]
    rms_residual = np.sqrt(np.mean(residual**2)) if residual.size else np.nan
    noise: Any = term.noise
    gain = noise.gain_per_pick(batch) if hasattr(noise, "gain_per_pick") else np.inf
    statistics = {"rms_residual": rms_residual, "false_share": np.mean(modes < 0), "log_likelihood_per_pick": gain}
    return {"rank": None, "sigma": None} | statistics


def resolved_ranges(posterior: Posterior, predictable: np.ndarray) -> list[list[float]]:
    """Return the depths over which the 95 % interval of Vs is under half as wide as the prior's.

    A forward model that has no answer for part of the prior narrows the posterior whatever the data are. So the
    prior is cut down to its `predictable` samples, if enough of them are left to measure a width.
    """
    depths = posterior._depth_grid()
    tops, vs = posterior._rows("vs", prior=True)
    kept = predictable if predictable.size >= _FEWEST else slice(None)
    prior_width = np.ptp(np.percentile(values_at(tops[kept], vs[kept], depths), [2.5, 97.5], axis=0), axis=0)
    posterior_width = np.ptp(posterior._interval("vs", depths), axis=0)
    # A running mean removes the spikes at interfaces.
    ratio = np.convolve(np.pad(posterior_width / prior_width, 5, "edge"), np.full(11, 1 / 11), "valid")
    edges = np.flatnonzero(np.diff(ratio < _RESOLVED, prepend=False, append=False)).reshape(-1, 2)
    return [[depths[first], depths[last - 1]] for first, last in edges if last - first > 3]


def optima(posterior: Posterior) -> list[dict[str, Any]]:
    """Return each separate optimum's share of the samples, its fit against the best one's, and who found it."""
    groups, log_likelihoods = posterior._optima(), posterior._log_likelihoods()
    fits = [np.median(log_likelihoods[rows]) for rows in groups]
    return [
        {
            "share": rows.size / log_likelihoods.size,
            "log_likelihood_below_best": max(fits) - fit,
            "ladders": np.unique(rows // posterior.samples.sizes["draw"]).size,
        }
        for rows, fit in zip(groups, fits, strict=True)
    ]


def _optima_warnings(summary: Mapping[str, Any]) -> Iterator[str]:
    if len(shares := [f"{100 * optimum['share']:.0f} %" for optimum in summary["optima"]]) > 1:
        caveat = "" if summary["converged"] else " Their shares mean little until the run has converged."
        yield (
            f"The models fall into {len(shares)} separate optima ({', '.join(shares)}), so the mean and the intervals "
            f"of all together may lie between them; look at each.{caveat}"
        )


def warnings(problem: Problem, posterior: Posterior, fits: Mapping[str, Any]) -> list[str]:
    """Return reasons to doubt the posterior: data counted twice, several optima, tight bounds and poor fits."""
    if problem.sampler.prior_only:
        return ["The likelihood was switched off: this is the prior."]
    at_bound = [*_scalar_bound_warnings(problem, posterior), *_velocity_bound_warnings(problem, posterior)]
    return [
        *double_counting_warnings(problem.terms),
        *_optima_warnings(posterior.summary),
        *at_bound,
        *_fit_warnings(fits),
    ]


def _piles_up_at(values: Floats, bound: float) -> Any:
    """Return whether samples, along the first axis, pile up against a bound of their prior."""
    nearest, median = np.percentile(np.abs(values - bound), [2.5, 50], axis=0)
    half_width = np.ptp(np.percentile(values, [16, 84], axis=0), axis=0) / 2
    return (median <= _NEAR_BOUND * half_width) & (nearest <= 0.15 * median)


def _presses_on(velocities: Floats, bound: float) -> Any:
    """The same for velocities. A short run shows too little of a narrow pile for its shape, but it is at the bound."""
    return _piles_up_at(velocities, bound) | (np.percentile(np.abs(velocities / bound - 1), 97.5, axis=0) < _AT_BOUND)


def _scalar_bound_warnings(problem: Problem, posterior: Posterior) -> Iterator[str]:
    fewest, most = problem.space.prior.layers
    counts = posterior.samples["n_layers"].values.ravel()
    for count in {most, fewest} - {1} if fewest < most else ():
        if np.mean(counts == count) > max(2 / (most - fewest + 1), 0.02):
            yield f"The layer count presses on its bound of {count}; widen layers."
    ranges = {unknown.name: (unknown.low, unknown.high, unknown.log) for unknown in problem.space.scalars}
    ranges.pop("sediment_density_factor", None)  # its bounds are physical, and no key widens them
    measured = {f"sigma_{term.key}" for term in problem.terms if term.data.autocorrelation is not None}
    for term in problem.terms:
        for unknown in getattr(term.data.noise, "unknowns", ()):
            if unknown.low == 0:  # it may rightly be none, and no key widens its range
                del ranges[unknown.name]
        if isinstance(term.noise, GaussianNoise) and term.noise.sampled:
            ranges[f"sigma_{term.key}"] = (term.noise.low, term.noise.high, False)
    for name, (low, high, log) in ranges.items():
        scale = np.log if log else np.asarray
        for side, bound in (("lower", low), ("upper", high)):
            if side == "lower" and name in measured:  # a good fit rightly stops at the data's own errors
                continue
            if _piles_up_at(scale(posterior.samples[name].values.ravel()), float(scale(bound))):
                yield f"{name} presses on its {side} bound of {bound:g}; widen its range."


def _velocity_bound_warnings(problem: Problem, posterior: Posterior) -> Iterator[str]:
    space = problem.space
    depths = monitored_depths(space.site.water_depth, space.site.max_depth)
    for quantity, bounds in (("vs", space.prior.vs), ("vp", space.prior.vp), ("vp_vs", space.vp_vs_range)):
        values, prior = (posterior.values(quantity, depths, prior=of_prior) for of_prior in (False, True))
        widths = [np.ptp(np.percentile(samples, [2.5, 97.5], axis=0), axis=0) for samples in (values, prior)]
        is_prior = widths[0] > _AS_WIDE * widths[1]  # where the data say nothing, they ask for no wider bound
        for bound in set(bounds) - {0, MIN_VP_VS, np.inf}:  # nature's own bounds cannot be widened
            at_bound = depths[_presses_on(values, bound) & ~_presses_on(prior, bound) & ~is_prior]
            if at_bound.size:
                where = f"{at_bound[0]:.3g}" + (f"–{at_bound[-1]:.3g}" if at_bound.size > 1 else "")
                yield f"{quantity} presses on its bound of {bound:.3g} at {where} km; widen it, unless it is physical."


def _fit_warnings(fits: Mapping[str, Any]) -> Iterator[str]:
    for fit in fits.values():
        if fit.get("log_likelihood_per_pick", np.inf) < _LEAST_GAIN:
            yield (
                f"No model explains {fit['name']} much better than picks at random. Check the wave, the units and the "
                "prior's bounds; if they are right, these picks say little about the structure."
            )
        elif fit.get("false_share", 0) > _MOST_FALSE:
            yield f"{100 * fit['false_share']:.0f} % of {fit['name']} lie on no mode of the models; look at their fit."
        if "residual_correlation" not in fit:
            continue
        if fit.get("reduced_chi_square", 1) > 1.5 + 4 * np.sqrt(2 / fit["rank"]):
            yield f"{fit['name']} is not fitted to its noise level: χ² per point is {fit['reduced_chi_square']:.3g}."
        if fit.get("approximation_over_noise", 0) > 0.3:
            yield (
                f"The fast forward model of {fit['name']} errs by {fit['approximation_over_noise']:.2g} of its noise "
                "level on these models; lengthen a trace's duration, or raise a curve's nodes."
            )
        excess = np.abs(fit["residual_correlation"] - fit["expected_correlation"]).max()
        if excess > max(3.5 * fit["correlation_error"], 0.3):
            yield (
                f"The residual of {fit['name']} is more correlated than its noise model allows: the models miss "
                "something, and the intervals are too narrow."
            )
