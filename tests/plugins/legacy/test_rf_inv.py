"""RF_INV's jobs."""

import shutil

import numpy as np
import pytest
from scipy.stats import kstest

import pyfilo
from problems import borehole, ladder_of
from pyfilo_legacy.rf_inv._run import run_rf_inv
from rf_inv_jobs import write_job

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.mark.parametrize("changes", [{}, {"deconvolved": "1", "prior": "1\n0.6\n0.2"}], ids=["plain", "deconvolved"])
def test_a_job_recovers_its_model_in_rf_invs_files(tmp_path, monkeypatch, changes):
    monkeypatch.chdir(tmp_path)
    run_rf_inv(write_job(tmp_path, **changes), False, print)
    vs, depth = np.loadtxt("rslt/vs_z.mean").T
    assert vs[(depth > 2.2) & (depth < 4.6)] == pytest.approx(2.2, abs=0.1)
    assert vs[(depth > 5.4) & (depth < 8)] == pytest.approx(3.1, abs=0.15)
    depths, interfaces = np.loadtxt("rslt/interface_depth.ppd").T
    assert depths[interfaces.argmax()] == pytest.approx(5, abs=0.21)
    counts, shares = np.loadtxt("rslt/num_interface.ppd").T
    assert (counts.tolist(), counts @ shares) == ([1, 2, 3, 4], pytest.approx(interfaces.sum(), abs=1e-3))
    histogram = np.loadtxt("rslt/vs_z.ppd").reshape(40, 50, 3)
    assert histogram[..., 2].sum(axis=0) == pytest.approx(1, abs=1e-3)
    assert np.loadtxt("rslt/all_models").reshape(800, 50, 3)[..., 2].mean(axis=0) == pytest.approx(vs, abs=1e-4)
    assert np.loadtxt("rslt/syn_trace.ppd").reshape(2, 101, 25, 4)[..., 2].sum(axis=2) == pytest.approx(1, abs=1e-3)
    levels, shares, traces = np.loadtxt("rslt/sigma.ppd").T
    assert (set(traces), levels @ shares) == ({2}, pytest.approx(0.005, rel=0.35))


def test_its_own_sample_runs_unchanged(shared, tmp_path, monkeypatch):
    shutil.copytree(shared / "legacy/rf-inv/sample_syn", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    said = []
    run_rf_inv(tmp_path / "params.in", False, said.append)
    assert "Vp/Vs is kept above 1.155" in said[0]
    # As many lines as RF_INV itself writes for this job on one rank.
    lengths = {"vs_z.ppd": 5000, "vpvs_z.ppd": 10000, "syn_trace.ppd": 20200, "num_interface.ppd": 9, "sigma.ppd": 0}
    lengths |= {"all_models": 81600, "interface_depth.ppd": 100, "vp_z.mean": 100, "params.in.copy": 45}
    assert {name: (tmp_path / "rslt" / name).read_text().count("\n") for name in lengths} == lengths


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"chains": "6\n7\n15"}, "line 9: N_COOL is 7; give from 1 to 6"),
        ({"bounds": "0.1 8.6"}, "ends where VS_MIN and VS_MAX should follow"),
        ({"prior": "3\n0.6\n0.2"}, "PRIOR_TYPE is 3; give 1 or 2"),
        ({"interfaces": "1 5\n0.0 1.5\n0.05"}, r"params\.in, converted.*max_depth"),
    ],
)
def test_a_faulty_job_is_explained(tmp_path, monkeypatch, changes, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pyfilo.InputError, match=message):
        run_rf_inv(write_job(tmp_path, **changes), False, print)
    assert not (tmp_path / "rslt").exists()


def test_anomalies_can_be_laplacian():
    config = borehole(chains=1500, cold_chains=1500, prior_only=True, burn_in=0, iterations=1500, keep_every=100)
    config["model"]["reference"] = pyfilo.LayeredModel([0], [7], [3], [2.7])
    config["prior"] = {"kind": "anomaly", "layers": [1, 3], "vs_sigma": 0.2}
    ladder = ladder_of(config | {"constraint": [{"kind": "laplacian_anomalies", "vs_sigma": 0.2}]})
    ladder.advance(0, ladder.start(0), 1500)
    assert kstest(ladder.models().layer_values[:, 0, 0], "laplace", (3, 0.2)).pvalue > 1e-3
    assert np.bincount(ladder.models().layer_counts)[1:] / 1500 == pytest.approx([1 / 3] * 3, abs=0.05)
