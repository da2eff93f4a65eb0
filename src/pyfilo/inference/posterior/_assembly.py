"""From a finished run to a `Posterior`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference.posterior import _verdict as verdict
from pyfilo.inference.posterior._depth_reach import depth_reach
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.inference.problem import _kernel_layout as layout
from pyfilo.inference.problem._gaussian_noise import GaussianNoise
from pyfilo.inference.problem._likelihood_terms import LikelihoodTerm
from pyfilo.inference.problem._plugin_parts import checked_call
from pyfilo.inference.problem._problem import Problem
from pyfilo.inference.sampler._diagnostics import ConvergenceDiagnosis, monitored_depths, named_scalars, values_at
from pyfilo.inference.sampler._ladder import Ladder
from pyfilo.inference.sampler._ladder_arrays import LadderState
from pyfilo.inference.sampler._run import chain_steps
from pyfilo.runtime._folders import to_json, versions

_PREDICTIONS, _PRIOR_PREDICTIONS = 400, 1000
_KERNEL_MODELS = 24
_DIMENSIONS = ("chain", "draw")
_PRIOR_RUN = {"chains": 200, "cold_chains": 200, "burn_in": 2000, "iterations": 6000, "keep_every": 200}


@dataclass(frozen=True)
class FinishedRun:
    """What a finished run leaves. `samples` is (ladder, draw, cold chain)."""

    samples: np.ndarray
    states: Sequence[LadderState]
    diagnosis: ConvergenceDiagnosis


def assemble(problem: Problem, run: FinishedRun) -> Posterior:
    """Return the posterior of a run, with samples of its prior, its predictions and its summary."""
    samples = run.samples.reshape(len(run.samples), -1)
    groups = {}
    groups["posterior"], groups["layers"] = _model_groups(problem, samples)
    prior_samples = _prior_samples(problem)
    groups["prior"], groups["prior_layers"] = _model_groups(problem, prior_samples)
    groups["sample_stats"] = _statistics(problem, samples)
    groups["observed_data"], groups["posterior_predictive"], fits = _data_groups(problem, samples)
    if problem.space.site.reference is not None:
        depths = np.linspace(problem.space.site.water_depth, problem.space.site.max_depth, 1001)
        vp, vs = (("reference_depth_km", values) for values in problem.space.site.reference.at(depths))
        groups["constant_data"] = xr.Dataset({"vp_km_s": vp, "vs_km_s": vs}, {"reference_depth_km": depths})
    models = _batch_of(problem, _some_of(samples, _KERNEL_MODELS))
    if (kernels := depth_reach(problem.terms, models, problem.space.site)) is not None:
        groups["sensitivity"] = kernels
    diagnosis, iterations = run.diagnosis, int(run.states[0]["iteration"])
    summary: dict[str, Any] = {
        "converged": diagnosis.converged,
        "r_hat_max": diagnosis.r_hat.max(),
        "ess_min": diagnosis.ess.min(),
        "chain_steps": chain_steps(problem, run.states),
        "iterations": iterations,
        "samples": samples.size,
        "advice": verdict.advice(problem, diagnosis, iterations),
    }
    posterior = Posterior(groups, summary)
    summary["optima"] = verdict.optima(posterior)
    summary["warnings"] = verdict.warnings(problem, posterior, fits)
    summary["resolved_depths_km"] = verdict.resolved_ranges(posterior, _predictable(problem, prior_samples[0]))
    if kernels is not None:
        summary["surface_wave_reach_km"] = kernels.attrs["reach_km"]
    summary["measures"] = posterior._measures(problem.measures)
    summary["data"] = fits
    summary["sampling"] = _sampling(problem, run.states)
    summary["diagnostics"] = {
        name: {"r_hat": r_hat, "ess": ess}
        for name, r_hat, ess in zip(diagnosis.names, diagnosis.r_hat, diagnosis.ess, strict=True)
    }
    summary |= {"config": problem.config, "identity": problem.identity(), "versions": versions()}
    return Posterior(groups, json.loads(to_json(summary)))


def _some_of(samples: np.ndarray, count: int) -> np.ndarray:
    """Return at most this many samples, evenly spaced through all ladders."""
    return samples.ravel()[np.unique(np.linspace(0, samples.size - 1, count).astype(int))]


def _prior_samples(problem: Problem) -> np.ndarray:
    """Sample the prior as the run knows it, constraints included."""
    settings = problem.sampler.model_copy(update=_PRIOR_RUN | {"prior_only": True, "kind": "tuned"})
    if not (problem.constraints or problem.space.prior.vs_decrease):  # chains then start from the prior itself
        settings = settings.model_copy(update={"burn_in": 0, "iterations": 1000, "keep_every": 50})
    ladder = Ladder(replace(problem, sampler=settings))
    return ladder.advance(0, ladder.start(0), settings.last_iteration)[1].reshape(1, -1)


def _predictable(problem: Problem, prior_samples: np.ndarray) -> np.ndarray:
    """Return the places of some samples of the prior for which every forward model has an answer."""
    places = np.arange(0, prior_samples.size, max(prior_samples.size // _PRIOR_PREDICTIONS, 1))
    for term in [] if problem.sampler.prior_only else problem.terms:
        if places.size and term.data.style != "picks":  # any model may call them all false
            shape, batch = (places.size, term.data.x.size), _batch_of(problem, prior_samples[places])
            predicted = checked_call(f"the forward model of {term.data.name}", shape, term.forward, batch)
            places = places[np.isfinite(predicted).all(axis=1)]
    return places


def _batch_of(problem: Problem, samples: np.ndarray) -> ModelBatch:
    space = problem.space
    scalars = {unknown.name: samples["scalars"][:, index].copy() for index, unknown in enumerate(space.scalars)}
    return ModelBatch(samples["table"].copy(), samples["rows"].copy(), space.setting, space.fields, scalars)


def _model_groups(problem: Problem, samples: np.ndarray) -> tuple[xr.Dataset, xr.Dataset]:
    space, site = problem.space, problem.space.site
    coordinates = {name: np.arange(size) for name, size in zip(_DIMENSIONS, samples.shape, strict=True)}
    thickness, *columns = np.moveaxis(samples["table"], -2, 0)
    tops = site.water_depth + np.pad(thickness[..., :-1], ((0, 0), (0, 0), (1, 0))).cumsum(axis=-1)
    tops[np.arange(tops.shape[-1]) >= samples["rows"][..., None] - 1] = site.max_depth
    names = ("top_depth_km", "vp_km_s", "vs_km_s", "density_g_cm3", *space.fields[4:])
    layers = {name: ((*_DIMENSIONS, "row"), values) for name, values in zip(names, [tops, *columns], strict=True)}
    depths = monitored_depths(site.water_depth, site.max_depth)
    scalars: dict[str, Any] = {name: (_DIMENSIONS, values) for name, values in named_scalars(problem, samples).items()}
    scalars["vs_km_s"] = ((*_DIMENSIONS, "monitored_depth_km"), values_at(tops, columns[1], depths))
    return xr.Dataset(scalars, coordinates | {"monitored_depth_km": depths}), xr.Dataset(layers, coordinates)


def _statistics(problem: Problem, samples: np.ndarray) -> xr.Dataset:
    likelihoods = np.moveaxis(samples["log_likelihoods"], -1, 0)
    named = {"iteration": samples["iteration"], "log_prior": samples["log_prior"]}
    named["lp"] = samples["log_prior"] + likelihoods.sum(axis=0)
    named |= {f"log_likelihood_{term.key}": values for term, values in zip(problem.terms, likelihoods, strict=False)}
    coordinates = {name: np.arange(size) for name, size in zip(_DIMENSIONS, samples.shape, strict=True)}
    return xr.Dataset({name: (_DIMENSIONS, values) for name, values in named.items()}, coordinates)


def _data_groups(problem: Problem, samples: np.ndarray) -> tuple[xr.Dataset, xr.Dataset, dict[str, Any]]:
    """Return the observed data, the predictions of some evenly spaced samples, and each data set's fit."""
    ladders, draws = samples.shape
    picked = np.unique(np.linspace(0, draws - 1, max(_PREDICTIONS // ladders, 1)).astype(int))
    batch = _batch_of(problem, samples[:, picked].ravel())
    observed, predictive, fits = xr.Dataset(), xr.Dataset(coords={"chain": np.arange(ladders), "draw": picked}), {}
    levels = named_scalars(problem, samples)
    for term in problem.terms:
        data, axis = term.data, f"{term.key}__x"
        predicted = checked_call(f"the forward model of {data.name}", (len(batch), data.x.size), term.forward, batch)
        labels = {"name": data.name, "x_label": data.x_label, "y_label": data.y_label, "style": data.style}
        observed[term.key] = xr.DataArray(data.observed, {axis: data.x}, axis, attrs=labels)
        if data.errors is not None:
            observed[f"{term.key}__error"] = (axis, data.errors)
        predictive[term.key] = ((*_DIMENSIONS, axis), predicted.reshape(ladders, picked.size, -1).astype(np.float32))
        predictive.coords[axis] = data.x
        level = np.median(levels.get(f"sigma_{term.key}", np.mean(data.sigma or 1.0)))
        count = term.noise.count if isinstance(term.noise, GaussianNoise) else data.x.size
        fits[term.key] = {"name": data.name, "points": data.x.size, "rank": count, "sigma": level, "notes": data.notes}
        if data.style == "picks":
            modes, probabilities = _likeliest_modes(term, batch)
            observed[f"{term.key}__mode"], observed[f"{term.key}__probability"] = (axis, modes), (axis, probabilities)
            fits[term.key] |= verdict.pick_statistics(term, batch, predicted, modes)
            continue
        fits[term.key] |= verdict.fit_statistics(term, predicted, float(level))
        refined = getattr(term.forward, "refined", None)
        if refined is not None:
            accurate = checked_call(f"the refined forward model of {data.name}", predicted.shape, refined, batch)
            noise = level * (1 if data.errors is None else data.errors)
            error_over_noise = np.nan_to_num((accurate - predicted) / noise)
            fits[term.key]["approximation_over_noise"] = np.sqrt(np.mean(error_over_noise**2))
    return observed, predictive, fits


def _likeliest_modes(term: LikelihoodTerm, batch: ModelBatch) -> tuple[np.ndarray, Floats]:
    """Return the mode that most models give each pick, which is -1 for a false pick, and the share that do."""
    forward: Any = term.forward
    modes = checked_call(f"the modes of {term.data.name}", (len(batch), term.data.x.size), forward.modes, batch)
    numbers = np.unique(modes)
    shares = np.array([np.mean(modes == number, axis=0) for number in numbers])
    return numbers[shares.argmax(axis=0)].astype(np.int32), shares.max(axis=0)


def _sampling(problem: Problem, states: Sequence[LadderState]) -> dict[str, Any]:
    """Return the sampler's statistics after burn-in.

    "acceptance" is that of the cold chains, and "proposals" counts the proposed and accepted moves of all chains.
    """
    move_counts = np.sum([state["move_counts"] for state in states], axis=0)
    swap_counts = np.sum([state["swap_counts"] for state in states], axis=0)
    moves = [*layout.MOVES, *(unknown.name for unknown in problem.space.per_layer)]
    moves += [f"sigma_{term.key}" for term in problem.terms]
    cold_counts = zip(moves, move_counts[: problem.sampler.cold_chains].sum(axis=0), strict=False)
    all_counts = zip(moves, move_counts.sum(axis=0), strict=False)
    walks, accepted_walks = np.sum(
        [state["walk_counts"][: problem.sampler.cold_chains] for state in states], axis=(0, 1)
    )
    return {
        "surrogate_walk_length": np.mean([state["walk_lengths"][0] for state in states]),
        "surrogate_acceptance": accepted_walks / max(walks, 1),
        "search_rounds": [int(state["rounds_done"]) for state in states],
        "round_trips": [int(state["round_trips"]) for state in states],
        "acceptance": {move: accepted / proposed for move, (proposed, accepted) in cold_counts if proposed},
        "proposals": {move: counts.astype(int) for move, counts in all_counts if counts[0]},
        "swap_acceptance": [1 - rejected / attempts for attempts, rejected in swap_counts if attempts],
        "temperatures": 1 / states[0]["beta"],
    }
