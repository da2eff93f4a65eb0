"""The time to a converged posterior with default settings, and whether that posterior holds the truth."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import pyfilo

REFERENCE = {
    "soft-sediment": "stations/soft-sediment",
    "outer-ridge": "stations/outer-ridge",
    "prism-joint": "prism-joint",
}
RANDOM_SEEDS = range(200, 220)  # never used to tune the sampler
RELEASE_SEEDS = {"soft-sediment": 0, "outer-ridge": 10, "prism-joint": 3}  # it never converges on the first
MOST_ITERATIONS = 200_000
STAIRCASE_ITERATIONS = {"this": 75_000, "release": 200_000}  # which take about as long as each other


def _measure_here(config):
    """Invert on one core, and return the verdict, the cost, and the share of depths that hold the true Vs."""
    began = time.process_time()
    posterior = pyfilo.invert(config, workers=1)
    seconds, truth = time.process_time() - began, pyfilo.read_model("true_model.csv")
    profile = posterior.profile()
    true_vs = truth.vs[np.searchsorted(truth.top_depth, profile["depth_km"].values, "right") - 1]
    held = np.mean((profile["vs_low_km_s"].values <= true_vs) & (true_vs <= profile["vs_high_km_s"].values))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    summary = {key: posterior.summary[key] for key in ("converged", "chain_steps", "ess_min")}
    if "optima" in posterior.summary:  # an earlier release is only timed
        summary["misfit_ratio"] = _misfit_ratio(posterior, config, truth)
        summary["vs_error"] = np.percentile(np.abs(profile["vs_median_km_s"].values / true_vs - 1), 75)
    return {"seconds": seconds, "held": held, "megabytes": megabytes} | summary


def _misfit_ratio(posterior, config, truth):
    """Return the worst data set's residual over that of the true model. In a wrong optimum it is far above 1."""
    from pyfilo.plugin_api import ModelBatch, Site, load_data

    site, ratios = Site(truth.water_depth, posterior.summary["config"]["model"]["max_depth"]), []
    for table, fit in zip(config["data"], posterior.summary["data"].values(), strict=True):
        [data] = load_data(table, site)
        true_residual = data.forward(ModelBatch.of([truth]))[0] - data.observed
        ratios.append(fit["rms_residual"] / np.sqrt(np.mean(true_residual**2)))
    return max(ratios)


def measure(folder, config, python=sys.executable):
    """Measure in a process of its own, of this environment or another, such as a release's."""
    environment = {
        name: value for name, value in os.environ.items() if python == sys.executable or name != "PYTHONPATH"
    }
    command = [python, str(Path(__file__).resolve()), json.dumps(config)]
    return json.loads(subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def _summary(runs):
    seconds, held, megabytes = ([run[key] for run in runs] for key in ("seconds", "held", "megabytes"))
    good = sum(run["converged"] and run["held"] >= 0.85 for run in runs)
    return (
        f"{sum(run['converged'] for run in runs)} of {len(runs)} converged, {good} holding the truth at 85 % of depths "
        f"(least: {min(held):.0%}); median {np.median(seconds):.0f} s, longest {max(seconds):.0f} s; "
        f"median {np.median(megabytes):.0f} MB"
    )


def reference_stations(options):
    """CPU time to convergence on the reference stations, over seeds, beside an earlier release if one is given."""
    for name, path in REFERENCE.items():
        folder = options.shared / "reference" / path
        config = tomllib.loads((folder / "invert.toml").read_text())
        runs, release_runs = [], []
        for seed in range(options.seeds):
            config["sampler"] = {"seed": seed, "max_iterations": MOST_ITERATIONS}
            runs.append(measure(folder, config))
            if options.release and seed < RELEASE_SEEDS[name]:
                release_runs.append(measure(folder, config, options.release))
        yield f"{name}: {_summary(runs)}"
        if release_runs:
            yield f"  the release: {_summary(release_runs)}"


def staircase(options):
    """The worst unknown's ESS per CPU second on trench, whose gradient must be sampled as a staircase."""
    folder = options.shared / "reference/stations/trench"
    config = tomllib.loads((folder / "invert.toml").read_text())
    for name, python in (("this", sys.executable), ("release", options.release)):
        if python:
            config["sampler"]["max_iterations"] = STAIRCASE_ITERATIONS[name]
            run = measure(folder, config, python)
            ess, seconds = run["ess_min"], run["seconds"]
            yield f"{name}: ESS {ess:.0f} in {seconds:.0f} s, {ess / seconds:.3f} a second; {run['megabytes']:.0f} MB"


def soft_stations(options):
    """The same on random stations with soft sediment, half of them with a Rayleigh curve."""
    import random_stations

    runs = []
    for seed in RANDOM_SEEDS:
        with tempfile.TemporaryDirectory() as folder:
            truth, config = random_stations.write_station(Path(folder), seed)
            pyfilo.write_model(Path(folder) / "true_model.csv", truth)
            runs.append(measure(folder, config | {"sampler": {"max_iterations": MOST_ITERATIONS}}))
        yield f"station {seed}: {runs[-1]}"
    yield _summary(runs)
    ratio, error = (max(run[key] for run in runs) for key in ("misfit_ratio", "vs_error"))
    yield f"at worst, the residual is {ratio:.2f} of the true model's, and Vs errs by {error:.1%} at 3 depths in 4"


if __name__ == "__main__":
    print(json.dumps(_measure_here(json.loads(sys.argv[1]))))
