"""The examples of the manual run as printed."""

import re

import matplotlib.pyplot as plt
import pytest

import pyfilo
from folders import ROOT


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
