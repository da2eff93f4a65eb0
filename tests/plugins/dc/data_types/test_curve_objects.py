"""The ``dispersion`` data type takes objects where it takes a file."""

import numpy as np
import pytest

import pyfilo
from array_records import as_correlation_stream, bessel_correlations
from problems import borehole, ladder_of
from pyfilo_dc import noise, seafloor
from seafloor_records import GAINS, as_stream, records

pytestmark = pytest.mark.usefixtures("undrawn")
PERIOD, VELOCITY, SIGMA = np.array([[10, 5, 2], [2.0, 1.5, 1.0], [0.1, 0.2, 0.3]])
NAMES = ["period", "velocity", "sigma"]


def config_of(file, **keys):
    data = [{"kind": "dispersion", "file": file, **keys}]
    return borehole(iterations=700) | {"model": {"water_depth": 1.0, "max_depth": 10}, "data": data}


def load(file, **keys):
    return ladder_of(config_of(file, **keys)).problem.terms[0].data


def assert_same(data, from_file):
    assert data.name == from_file.name
    for attribute in ("x", "observed", "errors"):
        np.testing.assert_allclose(getattr(data, attribute), getattr(from_file, attribute), rtol=1e-7)


@pytest.mark.parametrize(
    ("file", "keys"),
    [
        ({"Period (s)": PERIOD, "velocity_m_s": 1000 * VELOCITY, "sigma": list(1000 * SIGMA)}, {}),
        ((PERIOD, VELOCITY, SIGMA), {"columns": NAMES}),
        (np.column_stack([SIGMA, PERIOD, VELOCITY, SIGMA]), {"columns": ["skip", *NAMES]}),
    ],
)
def test_arrays_and_columns(file, keys):
    data = load(file, **keys)
    np.testing.assert_allclose([data.x, data.observed, data.errors], [PERIOD, VELOCITY, SIGMA])


def test_a_computed_curve_brings_its_wave_and_mode():
    model = pyfilo.LayeredModel([5, 0], [4, 7], [2, 4], [2.3, 3])
    curve = pyfilo.dispersion(model, [30, 2, 1], wave="love", mode=1)
    data = load(curve, quantity="group_velocity")
    assert data.name == "Love mode 1 group velocity"
    np.testing.assert_array_equal(data.observed, curve.group_velocity[1:])  # the mode does not exist at 30 s
    with pytest.raises(pyfilo.InputError, match="no rayleigh mode 1, but holds love mode 1"):
        load(curve, wave="rayleigh")


def test_the_result_of_noise_gives_each_of_its_modes(tmp_path):
    distances = np.linspace(0.2, 8, 40)
    slow, fast = (bessel_correlations(distances, lambda f, c=c: c + 0 * f, 0.01)[0] for c in (0.9, 1.6))
    source = {"correlations": as_correlation_stream(slow + 0.6 * fast, distances)}
    result = noise({"input": source, "dispersion": {"frequencies": [0.5, 1.2], "points": 8}}, tmp_path, workers=1)
    assert_same(load(result), load(tmp_path / "dispersion.csv"))
    overtone = load(tmp_path / "dispersion_mode1.csv", mode=1)
    assert_same(load(result, mode=1), overtone)
    assert_same(load(result.curves[1]), overtone)
    posterior = pyfilo.invert(config_of(result), tmp_path / "inverted", workers=1)
    assert pyfilo.load(tmp_path / "inverted").summary["config"] == posterior.summary["config"]


def test_the_result_of_seafloor_gives_its_admittance(tmp_path):
    stream = as_stream(records(hours=6))
    result = seafloor({"input": {"waveforms": stream, **GAINS}}, tmp_path, workers=1)
    functions = result.transfer_functions["OBS"]
    for source in (result, functions, functions.admittance):
        assert_same(load(source), load(tmp_path / "admittance.csv"))
    with pytest.raises(pyfilo.InputError, match="no point of admittance"):
        load(functions.compliance)
    network = seafloor({"input": {"waveforms": stream + as_stream(records(hours=6), "TWO"), **GAINS}}, workers=1)
    with pytest.raises(pyfilo.InputError, match="choose one of OBS, TWO"):
        load(network)


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ((PERIOD, VELOCITY), {}, "set columns"),
        ((PERIOD, VELOCITY), {"columns": NAMES}, "names 3 columns, but there are 2"),
        ({"period": PERIOD, "velocity": VELOCITY[:2]}, {}, "one length"),
        ({"period": -PERIOD, "velocity": VELOCITY}, {}, "must be positive"),
        (3, {}, "give a path"),
    ],
)
def test_bad_objects(file, keys, message):
    with pytest.raises(pyfilo.InputError, match=message):
        load(file, **keys)
