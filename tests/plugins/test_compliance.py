import mpmath as mp
import numpy as np
import pytest
import xarray

import exact
import pyfilo
from commands import edit, shorten
from problems import borehole
from pyfilo import testing
from pyfilo.plugin_api import ModelBatch, write_table
from pyfilo_compliance._data import ComplianceForward
from pyfilo_dc import seafloor
from seafloor_records import GAINS, as_stream, records

FREQUENCY = np.linspace(0.004, 0.025, 10)


def test_the_load_is_an_infragravity_wave():
    k = ComplianceForward(FREQUENCY, 2.0).wavenumber
    np.testing.assert_allclose(9.81e-3 * k * np.tanh(2 * k), (2 * np.pi * FREQUENCY) ** 2, rtol=1e-12)


def test_half_space_closed_form():
    """The static value of Sorrells and Goforth (1973); the load is slow enough that inertia adds under 0.2 %."""
    model = pyfilo.LayeredModel([3, 0], [6, 6], [3.5, 3.5], [2.7, 2.7], water_depth=2)
    static = 6**2 / (2 * 2.7 * 3.5**2 * (6**2 - 3.5**2))
    np.testing.assert_allclose(ComplianceForward(FREQUENCY, 2)(ModelBatch.of([model])), static, rtol=2e-3)


def test_soft_layers_match_a_high_precision_solution():
    columns = [0.2, 1.5, 0], [1.7, 3, 6], [0.2, 1.2, 3.5], [1.7, 2.2, 2.7]
    forward = ComplianceForward(FREQUENCY, 2)
    ours = forward(ModelBatch.of([pyfilo.LayeredModel(*columns, water_depth=2)]))[0]
    for value, frequency, speed in zip(ours, FREQUENCY, forward.speed, strict=True):
        with mp.workdps(40):
            motion = exact.loaded_surface(pyfilo.LayeredModel(*columns), 2 * mp.pi * frequency, 1 / mp.mpf(speed))
        assert value == pytest.approx(motion / speed, rel=1e-8)


def test_contract():
    assert testing.check_forward(ComplianceForward(FREQUENCY, 2), 10) is None


def test_joint_inversion_with_a_greens_function(station):
    truth = pyfilo.read_model(station.with_name("true_model.csv"))
    clean = ComplianceForward(FREQUENCY, 2)(ModelBatch.of([truth]))[0]
    observed = np.random.default_rng(0).normal(clean, 0.02 * clean)
    columns = {"frequency_hz": FREQUENCY, "compliance_per_pa": observed / 1e9, "sigma": 0.02 * clean / 1e9}
    write_table(station.with_name("compliance.csv"), columns)
    edit(station, '"dispersion"\nfile = "rayleigh.csv"\nsigma = [0.005, 0.1]', '"compliance"\nfile = "compliance.csv"')
    edit(station, "seed = 1", "seed = 1\nladders = 2\nchains = 8\nburn_in = 6000")
    posterior = pyfilo.invert(shorten(station, 9000), station.with_name("out"), workers=2)
    assert posterior.summary["data"]["compliance"]["reduced_chi_square"] < 2.5
    assert posterior.measure("average", (2, 2.5))["median"] == pytest.approx(0.55, abs=0.06)
    assert "compliance: the data over" in station.with_name("out").joinpath("report.html").read_text()


@pytest.mark.usefixtures("undrawn")
def test_columns_and_the_result_of_seafloor_stand_for_the_file(tmp_path):
    def invert(source):
        data = [{"kind": "compliance", "file": source}]
        config = borehole(iterations=600) | {"model": {"water_depth": 2.0, "max_depth": 10}, "data": data}
        return pyfilo.invert(config, workers=1)

    result = seafloor({"input": {"waveforms": as_stream(records(hours=6)), **GAINS}}, tmp_path, workers=1)
    functions = result.transfer_functions["OBS"]
    of_file = invert(tmp_path / "compliance.csv").groups["observed_data"]
    for source in (result, functions, functions.compliance, functions.compliance.columns()):
        xarray.testing.assert_allclose(invert(source).groups["observed_data"], of_file, rtol=1e-6)
    result.transfer_functions["TWO"] = functions
    for source, cure in ((result, "choose one of OBS, TWO"), (functions.admittance, "no column"), (7, "give a path")):
        with pytest.raises(pyfilo.InputError, match=cure):
            invert(source)
