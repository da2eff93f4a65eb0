"""The whole space is offered as the Green's functions of kind "whole"."""

import pytest

from pyfilo.config._registry import Offer, installed
from whole_space import WholeSpace


@pytest.fixture(autouse=True)
def offered(monkeypatch):
    monkeypatch.setitem(installed().offers("pyfilo_greens_functions"), "whole", [Offer("test", WholeSpace)])
