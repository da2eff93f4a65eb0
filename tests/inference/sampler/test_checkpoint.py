import numpy as np

from folders import TESTS
from pyfilo.config._loading import read_config
from pyfilo.inference.problem._problem import build_problem
from pyfilo.inference.sampler._checkpoint import load_checkpoint, save_checkpoint

STORED = TESTS / "stored/v1"


def test_a_stored_checkpoint_is_written_back_under_the_same_names(tmp_path):
    """The code's names for a ladder's arrays may change, but those in the file may not."""
    run, _ = load_checkpoint(STORED / "checkpoint.npz", build_problem(read_config(STORED / "invert.toml")))
    save_checkpoint(tmp_path / "checkpoint.npz", run)
    with np.load(STORED / "checkpoint.npz") as stored, np.load(tmp_path / "checkpoint.npz") as written:
        assert set(written) == set(stored)
        for name in (name for name in stored if "/" in name):
            np.testing.assert_array_equal(written[name], stored[name], strict=True)
