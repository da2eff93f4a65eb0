"""``pyfilo noise`` on a network of two stations, which no array method could use."""

import csv

import numpy as np
import obspy
import pytest

import pyfilo
from pyfilo import InputError
from pyfilo_dc import noise
from pyfilo_examples._ambient import START, array_noise

MODEL = pyfilo.LayeredModel([0.5, 1, 0], [1.8, 2.5, 4], [0.7, 0.8, 1.0], [1.9, 2.1, 2.5])


@pytest.fixture
def config(tmp_path):
    records = array_noise(MODEL, np.array([[0, 0], [3, 4]]), 0.25, 3 * 86400, np.random.default_rng(0), [1])
    header = {"channel": "BHZ", "delta": 0.25, "starttime": obspy.UTCDateTime(START)}
    stream = obspy.Stream(
        [obspy.Trace(row, header | {"station": name}) for name, row in zip("AB", records, strict=True)]
    )
    (tmp_path / "stations.csv").write_text("station,x_km,y_km\nA,0,0\nB,3,4\n")
    return {"input": {"waveforms": stream, "stations": tmp_path / "stations.csv"}, "correlation": {"band": [0.07, 0.9]}}


def test_the_table_is_written_by_default_and_loaded_again(config, tmp_path):
    result = noise(config, tmp_path / "out", workers=1)
    with (tmp_path / "out/paths.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0].values())[:9] == ["A", "0", "0", "B", "3", "4", "5", "rayleigh", "ZZ"]
    assert len(rows) > 10
    true = pyfilo.dispersion(MODEL, [float(row["period_s"]) for row in rows])
    for kind, tolerance in (("phase", 0.01), ("group", 0.1)):
        measured = [float(row[f"{kind}_velocity_km_s"]) for row in rows]
        np.testing.assert_allclose(measured, getattr(true, f"{kind}_velocity"), rtol=tolerance)
    assert "Paths between pairs of stations: 1, in paths.csv" in result.describe()
    assert f"paths.csv has {len(rows)} rows" in (tmp_path / "out/report.html").read_text()
    np.testing.assert_equal(pyfilo.load(tmp_path / "out").paths.columns(), result.paths.columns())


def test_the_keys(config):
    assert noise(config | {"paths": {"measure": False}}, workers=1).paths is None
    assert noise(config | {"paths": {"periods": [2, 1.5]}}, workers=1).paths.period.tolist() == [1.5, 2]
    unlike = noise(config | {"paths": {"rayleigh_reference": [[1, 3.0], [20, 3.5]]}}, workers=1).paths
    assert np.isnan(unlike.phase_velocity).all()
    with pytest.raises(InputError, match="longest lag"):
        noise(config | {"paths": {"periods": [500]}}, workers=1)


def test_given_correlations_keep_the_positions_in_their_headers(config):
    stream = noise(config, workers=1).correlations
    stream[0].stats.sac.update({"evla": 30.0, "evlo": 140.0, "stla": 30.036, "stlo": 140.031})
    columns = noise({"input": {"correlations": stream}}, workers=1).paths.columns()
    assert (columns["latitude_1_deg"][0], columns["longitude_2_deg"][0]) == (30, 140.031)
