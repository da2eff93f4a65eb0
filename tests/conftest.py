from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference and recorded data are not in ../shared")
    return SHARED


@pytest.fixture
def station(tmp_path):
    """The config of the bundled seafloor station, as a path."""
    import pyfilo

    pyfilo.example("invert", tmp_path / "station")
    return tmp_path / "station" / "invert.toml"


@pytest.fixture
def undrawn(monkeypatch):
    """Reports are built, but their figures are not rendered, which takes most of a small job's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
