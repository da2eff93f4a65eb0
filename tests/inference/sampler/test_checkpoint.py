import shutil

import numpy as np
import pytest

import pyfilo
from commands import edit
from folders import TESTS
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._checkpoint import load_checkpoint, save_checkpoint
from pyfilo.inference.sampler._ladder_arrays import SEARCH_STATE, SURROGATE_STATE

STORED = TESTS / "stored/v1"


def test_a_stored_checkpoint_is_written_back_under_the_same_names(tmp_path):
    """The code's names for a ladder's arrays may change, but those in the file may not."""
    run, _ = load_checkpoint(STORED / "checkpoint.npz", build_problem(read_config(STORED / "invert.toml")))
    save_checkpoint(tmp_path / "checkpoint.npz", run)
    with np.load(STORED / "checkpoint.npz") as stored, np.load(tmp_path / "checkpoint.npz") as written:
        assert {name.rpartition("/")[2] for name in set(written) ^ set(stored)} == {*SEARCH_STATE, *SURROGATE_STATE}
        for name in (name for name in stored if "/" in name):
            np.testing.assert_array_equal(written[name], stored[name], strict=True)


def test_a_run_that_numbered_all_modes_goes_on_doing_so(tmp_path):
    problem = build_problem(read_config(STORED / "invert.toml"))
    assert any(getattr(term.forward, "with_all_modes", None) for term in problem.terms)
    save_checkpoint(tmp_path / "checkpoint.npz", load_checkpoint(STORED / "checkpoint.npz", problem)[0])
    run, _ = load_checkpoint(tmp_path / "checkpoint.npz", problem)
    assert not any(getattr(term.forward, "with_all_modes", None) for term in run.problem.terms)


def test_and_resumes_with_the_key_that_says_so_as_the_drop_in_writes_it(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    edit(tmp_path / "invert.toml", 'kind = "dispersion"', 'kind = "dispersion"\nburied_modes = true')
    run, _ = load_checkpoint(tmp_path / "checkpoint.npz", build_problem(read_config(tmp_path / "invert.toml")))
    assert run.ladders[0].iteration > 0


@pytest.mark.parametrize(("version", "iterations", "rounds"), [(2, 16_064, 1), (3, 564, 0)])
def test_a_checkpoint_of_a_later_format_resumes(tmp_path, version, iterations, rounds):
    shutil.copytree(TESTS / f"stored/v{version}", tmp_path, dirs_exist_ok=True)
    edit(tmp_path / "invert.toml", f"iterations = {iterations:_}", f"iterations = {iterations + 64}")
    with np.load(tmp_path / "checkpoint.npz") as stored:
        earlier = stored["0/samples"]["log_prior"].ravel()
    posterior = pyfilo.invert(tmp_path / "invert.toml", tmp_path, resume=True, workers=1)
    assert posterior.summary["sampling"]["search_rounds"] == [rounds] * 4
    np.testing.assert_array_equal(posterior.groups["sample_stats"]["log_prior"][0, :8], earlier)
    assert posterior.summary["samples"] == 4 * 16
