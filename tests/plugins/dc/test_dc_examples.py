"""The examples of the docstrings and of the manual run as printed."""

import doctest
import re

import matplotlib.pyplot as plt
import pytest

import pyfilo
import pyfilo_dc
from folders import ROOT


@pytest.mark.parametrize("name", ["correlate_noise", "pick_dispersion", "measure_transfer_functions"])
def test_docstrings(name):
    function = getattr(pyfilo_dc, name)
    (example,) = doctest.DocTestFinder().find(function, globs={name: function})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


@pytest.mark.parametrize(("page", "starter"), [("noise.md", "hyuganada"), ("seafloor.md", "seafloor")])
def test_pages(tmp_path, monkeypatch, page, starter):
    pyfilo.example(starter, tmp_path / "site")
    monkeypatch.chdir(tmp_path / "site")
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    before, names = set(tmp_path.rglob("*")), {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        exec(code, names)
    plt.close("all")
    assert names["data"]["file"] is names["result"]
    assert set(tmp_path.rglob("*")) == before
