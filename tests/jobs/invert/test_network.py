import csv
import json
import shutil

import numpy as np
import obspy
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pyfilo
from commands import edit, pyfilo_command, shorten
from folders import TESTS
from problems import borehole
from pyfilo.config._loading import read_config
from pyfilo.jobs.invert._stations import network_stations

TABLE = "station,lat,lon,water_depth_m,top speed\nA,0,179.95,1000,3\nB,0,-179.95,1100,2.50\nBAD,0,-179.9,1000,\n"
COLUMNS = {"station": ["A", "B", "BAD"], "lat": [0, 0, 0], "lon": [179.95, -179.95, -179.9]}
COLUMNS |= {"water_depth_m": np.array([1000, 1100, 1000]), "top speed": [3, 2.5, np.nan]}
MEASURE = "vs_largest_increase_2_to_4_km"


def network_config(table):
    config = borehole(iterations=600) | {"model": {"max_depth": 5.0}, "stations": {"table": table}}
    config["prior"]["vs"] = [0.5, "{top_speed}"]
    return config | {"measure": [{"kind": "largest_increase", "depths": [2, 4]}]}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A network's result, and its folder."""
    folder = tmp_path_factory.mktemp("network")
    (folder / "table.csv").write_text(TABLE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
        return pyfilo.invert_network(network_config(folder / "table.csv"), folder / "out", workers=1), folder / "out"


def section_values(network):
    return [mesh.get_array().ravel() for mesh in network.plot_section(Figure().subplots()).collections[:2]]


def test_an_overwriting_run_that_is_stopped_goes_on_overwriting(written, tmp_path, monkeypatch, undrawn):
    out = shutil.copytree(written[1], tmp_path / "out")
    config = network_config(COLUMNS)
    config["prior"]["layers"] = [1, 2]

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("pyfilo.jobs.invert._network_job.start_or_resume", interrupt)
        with pytest.raises(KeyboardInterrupt):
            pyfilo.invert_network(config, out, workers=1, overwrite=True)
    assert not (out / "summary.json").exists()
    resumed, unbroken = (
        pyfilo.invert_network(config, out, workers=1, resume=True),
        pyfilo.invert_network(config, workers=1),
    )
    for name in "AB":
        xr.testing.assert_identical(resumed.posteriors[name].samples, unbroken.posteriors[name].samples)


def test_a_column_headed_depth_is_the_water(tmp_path):
    (tmp_path / "table.csv").write_text('Station,Lat,Lon,Depth (m)\nA,31.7N,132.2W,"2,039.0"\n')
    with pytest.warns(pyfilo.InputWarning, match="that of the water"):
        (station,) = network_stations(read_config(network_config(tmp_path / "table.csv")))
    assert [station.numbers[name] for name in ("latitude", "longitude", "water_depth")] == [31.7, -132.2, 2.039]


def test_a_network_survives_a_bad_station_and_a_rerun_skips_what_is_done(tmp_path):
    pyfilo.example("network", tmp_path)
    shorten(tmp_path / "network.toml")
    (tmp_path / "OBS2/radial.sac").rename(tmp_path / "aside")
    edit(tmp_path / "stations.csv", "OBS3", "=OBS/../3")
    (tmp_path / "=OBS").mkdir()
    (tmp_path / "OBS3").rename(tmp_path / "3")
    first = pyfilo_command("invert", "network.toml", cwd=tmp_path)
    assert first.returncode == 1
    assert "OBS2: failed" in first.stderr
    written = (tmp_path / "out/stations/OBS1/posterior.nc").stat().st_mtime_ns
    (tmp_path / "aside").rename(tmp_path / "OBS2/radial.sac")
    second = pyfilo_command("invert", "network.toml", cwd=tmp_path)
    assert (second.returncode, second.stderr.count("already done")) == (0, 2)
    assert (tmp_path / "out/stations/OBS1/posterior.nc").stat().st_mtime_ns == written
    rows = list(csv.DictReader((tmp_path / "out/stations.csv").read_text().splitlines()))
    assert [(row["station"], row["water_depth_km"]) for row in rows] == [
        ("OBS1", "2"),
        ("OBS2", "2.1"),
        ("'=OBS/../3", "2.2"),
    ]
    assert sorted(path.name for path in (tmp_path / "out/stations").iterdir()) == ["OBS1", "OBS2", "_OBS_.._3"]
    assert (tmp_path / "out/report.html").read_text().count("<img") == 2


def test_stations_from_a_pattern(tmp_path):
    pyfilo.example("network", tmp_path)
    edit(tmp_path / "network.toml", 'table = "stations.csv"', 'pattern = "*/radial.sac"')
    assert {line.partition(":")[0] for line in pyfilo.check(tmp_path / "network.toml")} == {"OBS1", "OBS2", "OBS3"}


def test_a_network_never_replaces_its_own_station_table(tmp_path):
    pyfilo.example("network", tmp_path)
    with pytest.raises(pyfilo.InputError, match="would replace the job's input"):
        pyfilo.invert_network(tmp_path / "network.toml", tmp_path, overwrite=True)


def test_columns_in_memory_give_the_result_of_a_file_and_write_nothing(written, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network, on_disk = pyfilo.invert_network(network_config(COLUMNS), workers=1), written[0]
    assert not list(tmp_path.iterdir())
    assert network == [row | {"folder": None} for row in on_disk]
    assert list(network.posteriors) == list(on_disk.posteriors) == ["A", "B"]
    xr.testing.assert_identical(network.posteriors["B"].samples, on_disk.posteriors["B"].samples)
    np.testing.assert_allclose(*(np.concatenate(section_values(result)) for result in (network, on_disk)), rtol=1e-6)


def test_a_network_is_loaded_from_a_moved_folder(written, tmp_path):
    network, folder = written
    loaded = pyfilo.load(shutil.copytree(folder, tmp_path / "moved"))
    assert (loaded, loaded.summary) == (network, json.loads((folder / "summary.json").read_text()))
    assert loaded.describe() == ["0 converged, 2 not converged, 1 failed."]
    assert "BAD: there is no value for {top_speed}" in loaded._repr_html_()
    assert loaded.posteriors["B"].summary["config"]["prior"]["vs"] == [0.5, 2.5]
    shutil.rmtree(tmp_path / "moved/stations/B")
    with pytest.raises(pyfilo.InputError, match="moved/stations/B does not exist"):
        loaded.posteriors["B"]
    for use in (lambda: pyfilo.pool([loaded]), lambda: pyfilo.pool([folder]), lambda: pyfilo.save(loaded, tmp_path)):
        with pytest.raises(pyfilo.InputError, match="one station's"):
            use()


def test_the_section_and_the_map_cross_the_date_line(written):
    network, (section, chart) = written[0], Figure().subplots(2)
    assert (network.plot_section(section), network.plot_map(chart)) == (section, chart)
    assert len(section.figure.axes) == 2
    seafloor = section.lines[0].get_xydata()
    np.testing.assert_allclose(seafloor, [[0, 1.0], [11.1195, 1.1]])  # a tenth of a degree on the equator
    np.testing.assert_allclose(chart.collections[1].get_offsets(), [[179.95, 0], [180.05, 0]])
    assert list(chart.collections[1].get_array()) == [row[f"median_{MEASURE}"] for row in network[:2]]
    with pytest.raises(pyfilo.InputError, match="did you mean 'water_depth_km'"):
        network.plot_map(measure="water_depth")


def test_an_inventory_and_its_file_give_the_stations_of_a_table(tmp_path):
    sites = [obspy.core.inventory.Station(code, 31.5, 132.25, -depth) for code, depth in (("A", 1000), ("007", 1250))]
    inventory = obspy.Inventory([obspy.core.inventory.Network("XX", sites)])
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    (tmp_path / "stations.csv").write_text("station,lat,lon,water_depth\nA,31.5,132.25,1\n007,31.5,132.25,1.25\n")
    tables = {"model": {}, "data": [{"file": "{station}/{water_depth}.sac", "name": "{station}", "x": "{latitude}"}]}
    for source in (inventory, tmp_path / "stations.xml", tmp_path / "stations.csv"):
        shared = read_config(tables | {"stations": {"table": source}})
        assert network_stations(shared)[1].config(shared).table == {
            "model": {"water_depth": 1.25},
            "data": [{"file": "007/1.25.sac", "name": "007", "x": 31.5}],
        }


@pytest.mark.parametrize(
    ("columns", "model", "depths"),
    [
        ({"elevation": [-1250, 40, None]}, {}, [1.25, 0, ""]),
        ({"elevation_km": [-1.25, 0.04, -2]}, {}, [1.25, 0, 2]),
        ({"elevation": [-1250, 40, None]}, {"water_depth": 3}, [3, 3, 3]),
        ({"elevation": [-1250, 40, None], "water_depth": [1, 2, 3]}, {}, [1, 2, 3]),
    ],
)
def test_an_elevation_gives_the_water_depth_unless_that_is_stated(columns, model, depths):
    table = {"station": ["A", "B", "C"], "lat": [0, 1, 2], "lon": [0, 0, 0]} | columns
    shared = read_config({"model": model, "stations": {"table": table}})
    assert [station.config(shared).table["model"]["water_depth"] for station in network_stations(shared)] == depths


@pytest.mark.parametrize(
    ("table", "cure"),
    [({"station": ["A", "B"], "lat": [1]}, "length"), ({"lat": [1]}, "no column 'station'"), (7, "Inventory")],
)
def test_a_faulty_table_in_memory_is_explained(table, cure):
    with pytest.raises(pyfilo.InputError, match=cure):
        pyfilo.invert_network(network_config(table), workers=1)


def test_a_stored_network_opens_and_draws():
    network = pyfilo.load(TESTS / "stored/v1/results/network")
    assert [(row["station"], row["water_depth_km"]) for row in network] == [("A", 1), ("B", 1.1), ("BAD", None)]
    assert (list(network.measure_labels), list(network.posteriors)) == ([MEASURE], ["A", "B"])
    assert all(0.5 < vs.min() < 1.5 < vs.max() < 3 for vs in section_values(network))
    assert [text.get_text() for text in network.plot_map(Figure().subplots()).texts] == ["A*", "B*"]
