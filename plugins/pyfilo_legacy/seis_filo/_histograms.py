"""A posterior in joint_inv's output files."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyfilo import Posterior
from pyfilo.plugin_api import Floats
from pyfilo_legacy._output_files import bin_probabilities, write_columns, write_lines
from pyfilo_legacy.seis_filo._convert import JobDataSet
from pyfilo_legacy.seis_filo._syntax import ParameterFile

_WATER_VS, _WATER_VP = -999.0, 1.5
_FIXED_EDGES = {"hv": -2 + 0.1 * np.arange(42), "ra": 0.015 * np.arange(89)}
_MOVES = {"depth": "Depth", "vs": "Vs", "vp": "Vp", "birth": "Birth", "death": "Death"}


def write_histograms(job: ParameterFile, data_sets: Sequence[JobDataSet], posterior: Posterior) -> None:
    """Write joint_inv's histograms, models and counts into the working directory."""
    layer_counts = posterior.samples["n_layers"].values.ravel()
    probability = np.bincount(layer_counts, minlength=job["k_max"] + 1)[1:] / layer_counts.size
    write_columns("n_layers.ppd", np.arange(1.0, job["k_max"] + 1), probability)
    _write_profile(job, posterior, "vs", _WATER_VS)
    if job["solve_vp"]:
        _write_profile(job, posterior, "vp", _WATER_VP)
    for data_set in data_sets:
        _write_fit(job, posterior, data_set)
    write_lines("proposal.count", _proposal_lines(posterior))
    statistics = posterior.groups["sample_stats"]
    likelihood = (statistics["lp"] - statistics["log_prior"]).values
    for rank in range(len(likelihood)):
        write_lines(f"vmod_out.{rank:03d}", _model_lines(posterior, rank, likelihood[rank]))
    if job["diagnostic_mode"]:
        cold = likelihood[0].reshape(-1, posterior.summary["config"]["sampler"]["cold_chains"]).T
        write_columns("likelihood.history", *cold)
        write_columns("temp.history", *np.ones_like(cold))


def _write_profile(job: ParameterFile, posterior: Posterior, name: str, in_water: float) -> None:
    depth = np.linspace(0, job["z_max"], job["n_bin_z"] + 1)
    edges = np.linspace(job[f"{name}_min"], job[f"{name}_max"], job[f"n_bin_{name}"] + 1)
    # A bin takes the velocity just above its lower edge.
    values = np.nan_to_num(posterior.values(name, depth[1:] * (1 - 1e-9)), nan=in_water)
    centres = (depth[1:] + depth[:-1]) / 2
    probabilities = bin_probabilities(np.clip(values, edges[0], edges[-1]), edges)
    write_columns(f"{name}_z.ppd", (edges[1:] + edges[:-1]) / 2, centres[:, None], probabilities)
    write_columns(f"{name}_z.mean", centres, values.mean(axis=0))


def _write_fit(job: ParameterFile, posterior: Posterior, data_set: JobDataSet) -> None:
    predicted = posterior.groups["posterior_predictive"][data_set.key]
    x = predicted[predicted.dims[-1]].values
    values = predicted.values.reshape(-1, x.size) / data_set.scale
    if data_set.is_reversed:
        x, values = -x, -values
    slowest, fastest, step = data_set.velocity_bins
    edges = _FIXED_EDGES.get(data_set.label, np.linspace(job["amp_min"], job["amp_max"], 101))
    if data_set.label in ("phase", "group"):
        edges = slowest + step * np.arange(round((fastest - slowest) / step) + 2)
    order = np.argsort(x)
    write_columns(f"syn_{data_set.key}.ppd", x[order], edges[:-1, None], bin_probabilities(values[:, order], edges).T)
    noise_levels = np.full((1, 1), data_set.sigma[0])
    if f"sigma_{data_set.key}" in posterior.samples:
        noise_levels = posterior.samples[f"sigma_{data_set.key}"].values.reshape(-1, 1) / data_set.scale
    edges = np.linspace(data_set.sigma[0], max(data_set.sigma[1], data_set.sigma[0] * 1.001), job["n_bin_sig"] + 1)
    write_columns(
        f"{data_set.label}_sigma{data_set.number:03d}.ppd", edges[:-1], bin_probabilities(noise_levels, edges)[0]
    )


def _proposal_lines(posterior: Posterior) -> Iterator[str]:
    totals = {label: np.zeros(2, int) for label in (*_MOVES.values(), "RF sigma", "Dispersion sigma")}
    for move, counts in posterior.summary["sampling"]["proposals"].items():
        totals[_MOVES.get(move, "RF sigma" if move.startswith("sigma_rf") else "Dispersion sigma")] += counts
    for label, (proposed, accepted) in totals.items():
        if proposed:
            yield f' "{label:<16}" {proposed:11d} {accepted:11d}'


def _model_lines(posterior: Posterior, rank: int, likelihood: Floats) -> Iterator[str]:
    """Yield the lines of vmod_out for one ladder: each sampled model between two lines that start with >."""
    layers, statistics = (posterior.groups[name].isel(chain=rank) for name in ("layers", "sample_stats"))
    tops = layers["top_depth_km"].values
    columns = [layers[name].values for name in ("vp_km_s", "vs_km_s", "density_g_cm3")]
    table = np.stack([*columns, np.diff(tops, append=tops[:, -1:])], axis=-1)
    cold = posterior.summary["config"]["sampler"]["cold_chains"]
    iteration, log_prior = statistics["iteration"].values, statistics["log_prior"].values
    for draw, count in enumerate(posterior.samples["n_layers"].values[rank]):
        yield f"> {draw % cold + 1} {iteration[draw]} {likelihood[draw]:.5f} {log_prior[draw]:.5f}"
        water = [[_WATER_VP, _WATER_VS, 1.0, tops[draw, 0]]] * bool(tops[draw, 0])
        for index, row in enumerate([*water, *table[draw, : count + 1]], 1):
            yield f"{index:4d}" + "".join(f"{value:10.3f}" for value in row)
        yield ">"
