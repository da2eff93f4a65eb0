import pytest

import pyfilo


@pytest.mark.parametrize(
    ("file", "asked", "cure"),
    [
        ("notes.txt", "typo", "does not exist; give the folder that a job wrote"),
        ("notes.txt", "", "holds neither posterior.nc nor result.npz; give the folder"),
        ("notes.txt", "notes.txt", "no netCDF file"),
        ("out/summary.json", "", "did you mean .*out"),
        ("summary.json", "", "run its job again"),
        ("checkpoint.npz", "", "--resume"),
        (".network", "", "holds a network"),
        ("result.npz", "", "is damaged"),
        ("posterior.nc", "", "is damaged"),
    ],
)
def test_what_is_no_result_is_explained(tmp_path, file, asked, cure):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("text")
    with pytest.raises(pyfilo.InputError, match=cure):
        pyfilo.load(tmp_path / asked)
