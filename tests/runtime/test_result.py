"""Results: what they are, how they show themselves, and how they are stored."""

import copy
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import obspy
import pytest

import pyfilo
from pyfilo.config._registry import Offer, installed
from pyfilo.runtime import Result, ResultList, print_result, write_result


@dataclass(frozen=True)
class Pick:
    time: float
    weights: np.ndarray


class Picks(Result):
    kind = "picks"
    stored_types: ClassVar = {"pick": Pick}

    def describe(self):
        return [f"{self['station']} has picks"]

    def plot_picks(self, ax=None):
        raise NotImplementedError


class Rows(ResultList):
    kind = "rows"


@pytest.fixture
def picks(monkeypatch):
    for kind in (Picks, Rows):
        monkeypatch.setitem(installed().offers("pyfilo_results"), kind.kind, [Offer("test", kind)])
    stream = obspy.Stream([obspy.Trace(np.arange(3.0), {"station": "A", "delta": 0.05, "sac": {"b": np.float32(-5)}})])
    summary = {"station": "<b>", "warnings": ["<i>"], "span": (1, 2), "file": Path("a")}
    return Picks(summary, picks={("A", 1): [Pick(np.nan, np.ones(2, complex))]}, stream=stream)


def test_a_result_comes_back_whole(picks, tmp_path):
    write_result(tmp_path, picks)
    for again in (pyfilo.load(tmp_path), copy.deepcopy(picks), pickle.loads(pickle.dumps(picks))):
        assert (type(again), again, again.stream) == (Picks, picks, picks.stream)
        (pick,) = again.picks["A", 1]
        np.testing.assert_equal((pick.time, pick.weights), (np.nan, np.ones(2, complex)))
    write_result(tmp_path, Rows([{"a": 1}], warnings=["late"]))
    assert (pyfilo.load(tmp_path), pyfilo.load(tmp_path).warnings) == ([{"a": 1}], ["late"])


def test_a_damaged_file_is_named(picks, tmp_path):
    write_result(tmp_path, picks)
    (tmp_path / "result.npz").write_bytes((tmp_path / "result.npz").read_bytes()[:300])
    with pytest.raises(pyfilo.InputError, match=r"result\.npz is damaged"):
        pyfilo.load(tmp_path)


def test_a_notebook_shows_the_findings_the_data_and_the_figures_with_text_as_text(picks):
    page = picks._repr_html_()
    assert all(text in page for text in ("&lt;b&gt; has picks", "Warning: &lt;i&gt;", "stream", "plot_picks()"))


def test_the_terminal_gets_the_warnings_and_other_ranks_print_nothing(picks, capsys):
    print_result(Picks(), Path("out"))
    print_result(picks, Path("out"))
    assert capsys.readouterr().out == "<b> has picks\nWarning: <i>\nReport: out/report.html\n"
