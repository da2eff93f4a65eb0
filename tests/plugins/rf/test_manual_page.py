"""The examples in the manual's page run."""

import re
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

from folders import ROOT


def test_the_python_of_the_manual(seafloor, tmp_path, monkeypatch):
    shutil.copytree(seafloor, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/receiver-functions.md").read_text(), re.DOTALL):
        exec(code, names)
    plt.close("all")
    assert names["water"].delay == pytest.approx(names["result"]["water_delay_s"], abs=0.05)
    assert np.corrcoef(names["stack"].amplitude, names["radial"].data)[0, 1] > 0.9
