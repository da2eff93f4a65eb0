"""The time to a converged posterior with default settings, and whether that posterior holds the truth."""

import contextlib
import json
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
RANDOM_SEEDS = range(100, 120)  # the sampler was tuned on 0 to 19
MOST_ITERATIONS = 200_000


def measure(folder, config):
    """Invert on one core, and return the verdict, the CPU seconds, and the share of depths that hold the true Vs."""
    with contextlib.chdir(folder):
        began = time.process_time()
        posterior = pyfilo.invert(config, workers=1)
        seconds, truth = time.process_time() - began, pyfilo.read_model("true_model.csv")
    profile = posterior.profile()
    true_vs = truth.vs[np.searchsorted(truth.top_depth, profile["depth_km"].values, "right") - 1]
    held = np.mean((profile["vs_low_km_s"].values <= true_vs) & (true_vs <= profile["vs_high_km_s"].values))
    return {"seconds": seconds, "held": held} | {key: posterior.summary[key] for key in ("converged", "chain_steps")}


def _in(python, folder, config):
    """Measure in another environment, such as the release's."""
    command = [python, __file__, str(folder), json.dumps(config)]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


def _summary(runs):
    seconds, steps, held = ([run[key] for run in runs] for key in ("seconds", "chain_steps", "held"))
    good = sum(run["converged"] and run["held"] >= 0.85 for run in runs)
    return (
        f"{sum(run['converged'] for run in runs)} of {len(runs)} converged, {good} holding the truth at 85 % of depths "
        f"(least: {min(held):.0%}); median {np.median(seconds):.0f} s and {np.median(steps) / 1e6:.1f} M steps, "
        f"longest {max(seconds):.0f} s"
    )


def reference_stations(options):
    """CPU time to convergence on the reference stations, over seeds, beside an earlier release if one is given."""
    for name, path in REFERENCE.items():
        folder = options.shared / "reference" / path
        config = tomllib.loads((folder / "invert.toml").read_text())
        configs = [
            config | {"sampler": {"seed": seed, "max_iterations": MOST_ITERATIONS}} for seed in range(options.seeds)
        ]
        yield f"{name}: {_summary([measure(folder, config) for config in configs])}"
        if options.release:
            yield f"  the release: {_summary([_in(options.release, folder, config) for config in configs])}"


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


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], json.loads(sys.argv[2]))))
