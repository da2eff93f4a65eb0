"""The code in the manual's pages on moment tensors runs, and prints what it should."""

import re

import matplotlib.pyplot as plt
import pytest

from folders import ROOT
from pyfilo.source import double_couple, kagan_angle


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run_block(page, number):
        names = {}
        exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[number], names)
        return names

    monkeypatch.chdir(tmp_path)
    yield run_block
    plt.close("all")
    assert not list(tmp_path.iterdir())


def test_the_inversion(run):
    pytest.importorskip("pygrt")
    (solution,) = run("moment-tensors.md", 0)["result"].solutions
    assert solution.mw == pytest.approx(4.6, abs=0.05)
    assert kagan_angle(solution.tensor, double_couple(230, 25, 80)) < 5


def test_the_fit(run):
    assert run("moment-tensors.md", 1)["fit"].variance_reduction > 99.99


def test_the_comparison(run):
    result = run("catalogues.md", 0)["result"]
    assert result["median_kagan_deg"] == pytest.approx(15)
    assert [result.classes[label]["class"] for label in "AB"] == [["interplate"], ["below"]]
