"""The Python of the inversion's pages runs as printed."""

import re

import matplotlib.pyplot as plt
import pytest

import pyfilo
from commands import shorten
from folders import ROOT


@pytest.mark.parametrize(("page", "starter", "figures"), [("inversion.md", "invert", 1), ("clusters.md", "network", 3)])
def test_the_code_of_a_page_runs(tmp_path, monkeypatch, undrawn, page, starter, figures):
    pyfilo.example(starter, tmp_path)
    shorten(tmp_path / f"{starter}.toml")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    plt.close("all")
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1], {})
    assert len(plt.get_fignums()) == figures
    plt.close("all")
