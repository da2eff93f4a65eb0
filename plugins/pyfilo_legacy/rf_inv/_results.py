"""A posterior in RF_INV's output files."""

from collections.abc import Iterator

import numpy as np

from pyfilo import Posterior
from pyfilo.plugin_api import Floats
from pyfilo_legacy._output_files import bin_probabilities, write_columns, write_lines
from pyfilo_legacy.rf_inv._parameters import Parameters

RESULT_PATTERNS = ("*.ppd", "*_z.mean", "all_models", "likelihood", "params.in.copy")
_WATER_VP = 1.5  # km/s


def write_results(job: Parameters, posterior: Posterior) -> None:
    """Write RF_INV's histograms, means and models into the job's folder."""
    folder, depth_edges = job.output, np.linspace(0, job.depths[1], job.bins["z"] + 1)
    depths = _centres(depth_edges)
    in_water = {"vp": _WATER_VP, "vs": job.bounds["vs"][0], "vpvs": job.bounds["vpvs"][0]}
    profiles = {
        name: np.nan_to_num(posterior.values(name.replace("vpvs", "vp_vs"), depths), nan=value)
        for name, value in in_water.items()
    }
    for name, values in profiles.items():
        edges = np.linspace(*job.bounds[name], job.bins[name] + 1)
        probabilities = bin_probabilities(np.clip(values, edges[0], edges[-1]), edges)
        write_columns(folder / f"{name}_z.ppd", _centres(edges)[:, None], depths, probabilities.T, width=10)
        write_columns(folder / f"{name}_z.mean", values.mean(axis=0), depths, width=10)
    write_lines(folder / "all_models", _model_lines(depths, profiles["vp"], profiles["vs"]))

    counts = posterior.samples["n_layers"].values.ravel() - 1
    shares = np.bincount(counts, minlength=job.interfaces[1]) / counts.size
    write_lines(folder / "num_interface.ppd", (f"{k:12d} {shares[k]:.8f}" for k in range(1, job.interfaces[1])))
    tops = posterior.groups["layers"]["top_depth_km"].values[..., 1:]
    per_model = np.histogram(tops[tops < job.depths[1]], depth_edges)[0] / counts.size
    write_columns(folder / "interface_depth.ppd", depths, per_model)

    write_lines(folder / "syn_trace.ppd", _trace_lines(job, posterior))
    write_lines(folder / "sigma.ppd", _noise_lines(job, posterior))
    statistics = posterior.groups["sample_stats"]
    iterations, log_likelihoods = statistics["iteration"].values, (statistics["lp"] - statistics["log_prior"]).values
    means = (f"{step:12d} {log_likelihoods[iterations == step].mean():.8f}" for step in np.unique(iterations))
    write_lines(folder / "likelihood", means)
    write_lines(folder / "params.in.copy", (" " + " ".join(map(str, values)) for values in job.lines))


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _model_lines(depths: Floats, vp: Floats, vs: Floats) -> Iterator[str]:
    """Yield each model between two blank lines."""
    for model in zip(vp, vs, strict=True):
        yield " "
        yield from (" {:12.6f} {:12.6f} {:12.6f}".format(*row) for row in zip(depths, *model, strict=True))
        yield " "


def _trace_lines(job: Parameters, posterior: Posterior) -> Iterator[str]:
    edges = np.linspace(*job.bounds["amp"], job.bins["amp"] + 1)
    for number in range(1, len(job.files) + 1):
        predicted = posterior.groups["posterior_predictive"][f"trace{number}"]
        times = predicted[predicted.dims[-1]].values
        probabilities = bin_probabilities(predicted.values.reshape(-1, times.size), edges)
        for time, at_time in zip(times, probabilities, strict=True):
            for amplitude, probability in zip(_centres(edges), at_time, strict=True):
                yield f"{time:10.5f}{amplitude:10.5f}{probability:10.5f}{number:6d}"


def _noise_lines(job: Parameters, posterior: Posterior) -> Iterator[str]:
    """Yield the histogram of each noise level that was sampled."""
    for number, (low, high) in enumerate(job.noise_levels, 1):
        if low < high:
            edges = np.linspace(low, high, job.bins["sig"] + 1)
            probabilities = bin_probabilities(posterior.samples[f"sigma_trace{number}"].values.reshape(-1, 1), edges)
            for level, probability in zip(_centres(edges), probabilities[0], strict=True):
                yield f" {level:.8g} {probability:.8f} {number:11d}"
