"""From raw seafloor records to a posterior, with default settings and the config that pyfilo rf writes."""

import time
from pathlib import Path

import numpy as np
import pytest

import graded_stations
import pyfilo
import pyfilo_rf
from folders import TESTS
from pyfilo.config._loading import read_config
from pyfilo.plugin_api import read_waveform

pytestmark = pytest.mark.long
SEEDS = range(400, 430)  # none of them was used to choose a default


def invert(config_path, **sampler):
    """Return the posterior of a config, and its seconds of CPU. Only the length of the run is changed."""
    config = dict(read_config(config_path).table)
    for table in config["data"]:
        table["file"] = Path(config_path).parent / table["file"]
    began = time.process_time()
    posterior = pyfilo.invert(config | {"sampler": config.get("sampler", {}) | sampler}, workers=1)
    return posterior, time.process_time() - began


def band(posterior, depths, prior=False):
    return np.percentile(posterior.values("vs", depths, prior=prior), [2.5, 50, 97.5], axis=0)


def measure_station(folder, seed):
    rng = np.random.default_rng(seed)
    truth = graded_stations.random_model(rng)
    stream = graded_stations.records(truth, rng, rng.integers(20, 41))
    inputs = {"waveforms": stream, "onset": graded_stations.ONSET, "slowness": "user2"}
    pyfilo_rf.process({"input": inputs, "water": {}}, folder, workers=1)
    stack = read_waveform(folder / "simultaneous_radial.sac").cut(-1, 15)
    greens = pyfilo.greens_function(truth, stack.header["user4"], stack.dt, (-1, 15), stack.header["user0"])
    true_radial = greens.radial / greens.vertical[round(1 / stack.dt)]
    posterior, seconds = invert(folder / "invert.toml", max_iterations=5000)
    seafloor, sediment = posterior.summary["config"]["model"]["water_depth"], truth.thickness[:-3].sum()
    measured = {"sediment_km": sediment, "seconds": seconds, "converged": posterior.converged}
    measured["amplitude"] = stack.samples @ true_radial / (true_radial @ true_radial)
    measured["stack_held"] = np.mean(np.abs(stack.samples - true_radial) < 2 * stack.header["user3"])
    middles = (np.arange(100) + 0.5) / 100
    for part, depths in (("sediment", sediment * middles), ("below", sediment + (12 - sediment) * middles)):
        low, median, high = band(posterior, seafloor + depths)
        true_vs = truth.vs[np.searchsorted(truth.top_depth, truth.water_depth + depths, "right") - 1]
        measured[f"{part}_held"] = np.mean((low <= true_vs) & (true_vs <= high))
        if part == "sediment":
            measured["width"] = np.mean((high - low) / np.ptp(band(posterior, seafloor + depths, True), axis=0))
            measured["top_ratio"] = median[0] / true_vs[0]
    print(seed, ", ".join(f"{name} {value:.2f}" for name, value in measured.items()), flush=True)
    return measured


def test_thirty_random_stations(tmp_path):
    stations = [measure_station(tmp_path / str(seed), seed) for seed in SEEDS]
    measured = {name: np.array([station[name] for station in stations]) for name in stations[0]}
    print(", ".join(f"{name} {values.mean():.2f}" for name, values in measured.items()))
    assert measured["sediment_held"].mean() >= 0.88
    assert measured["below_held"].mean() >= 0.88
    assert measured["width"].mean() < 1 / 3
    assert measured["top_ratio"].max() < 2
    assert all((np.abs(measured["amplitude"] - 1) <= 0.1) | (measured["stack_held"] >= 0.9))


def test_f012(shared, tmp_path):
    """The station's own configs, and its odd and even events apart."""
    rf_config = dict(read_config(TESTS / "real/f012-rf.toml").table)
    verticals, bands = sorted((shared / "real/obs-f012").glob("*.z")), []
    for name, files in (("all", verticals), ("odd", verticals[::2]), ("even", verticals[1::2])):
        rf_config["input"]["waveforms"] = [*files, *(path.with_suffix(".r") for path in files)]
        pyfilo_rf.process(rf_config, tmp_path / name / "out", workers=1)
        (tmp_path / name / "invert.toml").write_text((TESTS / "real/f012-invert.toml").read_text())
        posterior, seconds = invert(tmp_path / name / "invert.toml", max_iterations=60_000 if name == "all" else 5000)
        seafloor = posterior.summary["config"]["model"]["water_depth"]
        bands.append(band(posterior, seafloor + np.linspace(0.01, 5, 200)))
        if name != "all":
            continue
        stack = read_waveform(tmp_path / "all/out/stack_radial.sac").cut(0, 5)
        delay = np.median([basement_ps_delay(model, stack.header["user4"]) for model in posterior.models()])
        top = band(posterior, seafloor + np.linspace(0.005, 0.3, 30))
        print(f"converged: {posterior.converged} in {seconds:.0f} s; ESS {posterior.summary['ess_min']:.0f}")
        print(f"Ps at {delay:.2f} s, pulse at {stack.time[stack.samples.argmax()]:.2f} s; top: {top[:, ::7].round(2)}")
        converged, delay_error = posterior.converged, delay - stack.time[stack.samples.argmax()]
    overlap = np.mean((bands[1][0] < bands[2][2]) & (bands[2][0] < bands[1][2]))
    print(f"odd and even events overlap at {overlap:.0%} of the depths")
    assert converged
    assert top[1].max() < 0.6
    assert abs(delay_error) < 0.15
    assert overlap > 0.95


def basement_ps_delay(model, slowness):
    """Return the delay in s of the conversion at the largest relative rise of Vs."""
    rows = slice(0, np.diff(np.log(model.vs)).argmax() + 1)
    per_km = np.sqrt(model.vs[rows] ** -2 - slowness**2) - np.sqrt(model.vp[rows] ** -2 - slowness**2)
    return model.thickness[rows] @ per_km


def test_trench_with_gradients(shared, monkeypatch):
    monkeypatch.chdir(shared / "reference/stations/trench")
    config = dict(read_config("invert.toml").table)
    config["prior"]["shape"], config["sampler"]["max_iterations"] = "gradient", 60_000
    began = time.process_time()
    posterior, truth = pyfilo.invert(config, workers=1), pyfilo.read_model("true_model.csv")
    in_sediment = truth.vs < 1
    middles = (truth.top_depth + truth.thickness / 2)[in_sediment]
    error = np.abs(band(posterior, middles)[1] / truth.vs[in_sediment] - 1)
    print(
        f"{time.process_time() - began:.0f} s; Vs errs by {error.mean():.1%} on average and {error.max():.1%} at most"
    )
    assert posterior.converged
    assert error.max() < 0.05
