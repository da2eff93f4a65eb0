"""The examples in the source's docstrings run as printed."""

import doctest
import importlib

import matplotlib.pyplot as plt
import pytest

from folders import ROOT

SOURCES = {ROOT / "src": "pyfilo/**/*.py", ROOT / "plugins": "pyfilo_*/**/*.py"}
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(root).with_suffix("").parts)
    for root, pattern in SOURCES.items()
    for path in root.glob(pattern)
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module))
    plt.close("all")
    assert attempted
    assert not failed
