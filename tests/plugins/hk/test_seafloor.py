"""The Kii chain from raw synthetic records, and sediments of other kinds."""

import json
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pyfilo
import pyfilo_hk
import pyfilo_rf
from commands import pyfilo_command
from pyfilo.plugin_api import Site, load_data
from pyfilo_examples._earthquakes import write_records


def test_the_kii_example_holds_the_true_zone(tmp_path):
    for command in pyfilo.example("kii", tmp_path).split("&&"):
        done = pyfilo_command(*shlex.split(command)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert ("bias" in done.stdout) == (" hk " in command)
    sediment, search = (json.loads((tmp_path / name / "summary.json").read_text()) for name in ("hk", "search"))
    assert sediment["resolved"]
    assert sediment["phases"]["Ps"]["delay_s"] == pytest.approx(1.41, abs=0.05)
    assert search["models"] == 20_000
    for name, truth, widest in (("zone_thickness_km", 0.7, 2), ("zone_vs_km_s", 1.5, 2.2), ("plate_bottom_km", 17, 4)):
        found = search["ranges"][name]
        assert found["low"] <= truth <= found["high"] < found["low"] + widest
        assert found["low_95"] < truth < found["high_95"]
    assert "not a posterior" in (tmp_path / "search/report.html").read_text()


@pytest.mark.long
def test_the_kii_examples_appraisal_covers_for_nine_seeds_of_ten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in pyfilo.example("kii", tmp_path).split("&&")[:2]:
        assert pyfilo_command(*shlex.split(command)[1:]).returncode == 0
    config, truths = tomllib.loads(Path("kii_search.toml").read_text()), {"zone_thickness_km": 0.7, "zone_vs_km_s": 1.5}
    covered = 0
    for seed in range(10):
        config["search"]["seed"] = seed
        ranges = pyfilo.search(config, workers=1).summary["ranges"]
        covered += all(ranges[name]["low_95"] < truth < ranges[name]["high_95"] for name, truth in truths.items())
    print(f"{covered} of 10 seeds cover")
    assert covered >= 9


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 20))])
def test_noisy_seafloor_sediment(tmp_path, seed):
    water, thickness, vp_vs = np.random.default_rng(seed).uniform([1, 0.6, 3], [4.5, 1.1, 5.3])
    model = pyfilo.LayeredModel([thickness, 0], [1.7, 5], [1.7 / vp_vs, 2.8], [1.8, 2.5], water_depth=water)
    write_records(tmp_path, model, events=12, azimuth=40, oriented=True, seed=seed)
    inputs = {
        "waveforms": tmp_path / "records",
        "stations": tmp_path / "stations.csv",
        "events": tmp_path / "events.csv",
    }
    config = {"input": inputs, "water": {}, "deconvolution": {"method": "multitaper", "cosine": 4}}
    rf = pyfilo_rf.process(config, tmp_path / "rf", workers=1)
    summary = pyfilo_hk.stack(tmp_path / "rf", vp=1.7, thickness=(0.2, 2), vp_vs=(2, 7))
    assert summary["resolved"]
    assert summary["thickness_km"] == pytest.approx(thickness, rel=0.05)
    assert summary["vp_vs"] == pytest.approx(vp_vs, abs=0.2)
    assert summary["water_delay_s"] == pytest.approx(2 * water * np.sqrt(1.5**-2 - 0.06**2), abs=0.02)
    assert pyfilo_hk.stack(rf, vp=1.7, thickness=(0.2, 2), vp_vs=(2, 7)) | {"config": None} == summary | {
        "config": None
    }
    table, site = {"kind": "receiver_function", "window": [-1, 8]}, Site(water, 20)
    [data], [expected] = (load_data(table | {"file": file}, site) for file in (rf, tmp_path / "rf/stack_radial.sac"))
    np.testing.assert_array_equal([data.x, data.observed], [expected.x, expected.observed])
    assert (data.details, data.sigma, data.sources) == (expected.details, expected.sigma, expected.sources)
