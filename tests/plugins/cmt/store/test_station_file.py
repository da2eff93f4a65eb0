"""The files of a store, and the pulses that they may hold."""

import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from scipy.integrate import trapezoid

import pyfilo
from folders import TESTS
from pyfilo.plugin_api import Frame
from pyfilo.source._time_functions import moment_function
from pyfilo_cmt import StoredGreens
from pyfilo_cmt.store._pulses import PULSE_SPECTRA
from pyfilo_cmt.store._station_file import StoreStation, write_station

STORED = TESTS / "stored/v1/greens"


def test_a_store_of_version_1_opens():
    store = StoredGreens(STORED)
    assert (store.dt, store.start, store.band, store.grid.frame) == (0.5, -1, (0.1, 0.4), Frame(33, 136, 60))
    assert (store.stations, store.layout.nodes.tolist()) == ({"OLD": (33.1, 136.2)}, [1, 2, 3])
    np.testing.assert_array_equal(store.traces("OLD", [1, 3]), np.arange(3 * 18 * 8).reshape(3, 3, 6, 8)[::2])


def test_damaged_newer_and_mixed_stores_are_refused(tmp_path):
    with pytest.raises(pyfilo.InputError, match="holds no Green's functions"):
        StoredGreens(tmp_path)
    store = StoredGreens(shutil.copytree(STORED, tmp_path / "store"))
    with pytest.raises(pyfilo.InputError, match="no station NEW"):
        store.traces("NEW", [1])
    path = tmp_path / "store/stations/NEW.nc"
    write_station(
        path.parents[1], replace(store.layout, identity={"model": "other"}), StoreStation("NEW", 0, 0), lambda _: 0
    )
    with pytest.raises(pyfilo.InputError, match="differ in model"):
        StoredGreens(tmp_path / "store")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 2
    with pytest.raises(pyfilo.InputError, match=r"NEW\.nc was written by a newer"):
        StoredGreens(tmp_path / "store")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(pyfilo.InputError, match=r"NEW\.nc is damaged"):
        StoredGreens(tmp_path / "store")


@pytest.mark.parametrize("shape", PULSE_SPECTRA)
def test_pulse_spectra_are_those_of_the_solver(shape):
    share, cycles = np.linspace(-0.1, 4, 8201), np.array([0, 0.5, 1, 1.5, 2.2])
    rate = np.gradient(moment_function(share, 1, shape), share)
    expected = trapezoid(rate * np.exp(-2j * np.pi * cycles[:, None] * (share - 0.5)), share)
    np.testing.assert_allclose(PULSE_SPECTRA[shape](cycles), expected, atol=1e-4)


def test_a_store_of_version_1_takes_another_station(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "store")
    write_station(folder, StoredGreens(folder).layout, StoreStation("NEW", 33, 136), lambda _: 7)
    store = StoredGreens(folder)
    assert set(store.stations) == {"NEW", "OLD"}
    assert (store.traces("NEW", [1, 2, 3]) == 7).all()
