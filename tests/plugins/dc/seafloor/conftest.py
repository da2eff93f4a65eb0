"""Fixtures of the seafloor tests."""

import pytest

from pyfilo.plugin_api import Report
from pyfilo_dc.seafloor import _report as _seafloor_report
from seafloor_records import records


@pytest.fixture(scope="session")
def quiet():
    return records()


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """They take most of a run's time. The test of the command line draws them."""
    monkeypatch.setattr(_seafloor_report, "station_report", lambda *_: Report(""))
