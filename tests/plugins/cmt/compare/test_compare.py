"""Catalogues against each other and against a plate."""

import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pyfilo
from folders import TESTS
from pyfilo import InputError
from pyfilo.plugin_api import KM_PER_DEGREE, double_couple
from pyfilo_cmt import Comparison, compare, write_catalogue
from solutions import TIME, event, rows


def saved(folder, events):
    folder.mkdir()
    write_catalogue(folder, events)
    return folder


@pytest.mark.usefixtures("undrawn")
def test_matching_is_one_to_one_across_the_date_line(tmp_path):
    first = [
        event(name=name, time=TIME + lag, longitude=179.9)
        for name, lag in (("early", 0), ("<script>", 9), ("far", 900))
    ]
    second = [
        event(double_couple(270, 30, 90) * 1e17, name="=1+1", time=TIME + 8, longitude=-179.9, depth=20),
        event(time=TIME + 900),
    ]
    a, b, out = saved(tmp_path / "a", first), saved(tmp_path / "b", second), tmp_path / "out"
    summary = compare(a, b / "catalogue.xml", out)
    assert [(row["name_a"], row["name_b"]) for row in rows(out / "pairs.csv")] == [("<script>", "'=1+1")]
    values = [summary[f"median_{key}"] for key in ("kagan_deg", "radiation_correlation", "depth_a_minus_b_km")]
    assert values == pytest.approx([20, np.cos(np.radians(40)), -7.5])
    assert summary["median_distance_km"] == pytest.approx(18.6, abs=0.05)
    assert "<script>" not in (out / "report.html").read_text()
    for folder, options, message in (
        (out, {}, "already holds"),
        (a, {"overwrite": True}, "would replace"),
        (out, {"max_time": np.nan}, "positive number"),
    ):
        with pytest.raises(InputError, match=message):
            compare(a, b, folder, **options)
    assert "No events match" in compare(a, b, out, max_time=0.5, overwrite=True)["warnings"][0]


def test_classes_against_a_plate(tmp_path, undrawn):
    from pyfilo_cmt.compare._command import compare as command

    north, east = np.linspace(32, 34, 9), np.linspace(223, 225, 9)  # as Slab2: 0-360°, negative, blank at its edge
    depth = 20 + np.tan(np.radians(10)) * KM_PER_DEGREE * np.cos(np.radians(33)) * (east - 224) + 0 * north[:, None]
    depth[0] = np.nan
    xr.Dataset({"z": (("y", "x"), -depth)}, {"y": north, "x": east}).to_netcdf(tmp_path / "slab.grd")
    cases = [
        ("interplate", (0, 14, 90), 33, 22),
        ("near", (0, 30, 90), 33, 20),
        ("near", (0, 14, -90), 33, 20),
        ("near", (180, 24, 90), 33, 20),
        ("above", (0, 14, 90), 33, 14),
        ("below", (0, 14, 90), 33, 26),
        ("outside", (0, 14, 90), 32.1, 20),
        ("outside", (0, 14, 90), 35, 20),
    ]
    events = [event(double_couple(*plane) * 1e16, latitude=at, longitude=-136, depth=z) for _, plane, at, z in cases]
    a, out = saved(tmp_path / "a", events), tmp_path / "out"
    for positive, message in ((None, "grid_positive"), ("down", "grid_positive"), ("left", "must be")):
        with pytest.raises(InputError, match=message):
            compare(a, output=out, plate=tmp_path / "slab.grd", grid_positive=positive)
    command(a, output=out, plate=tmp_path / "slab.grd", grid_positive="up")
    values = rows(out / "events_a.csv")
    assert [row["class"] for row in values] == [case[0] for case in cases]
    keys = ("plate_dip_deg", "below_plate_km", "dip_minus_plate_deg", "tilt_from_plate_deg")
    assert [float(values[0][key]) for key in keys] == pytest.approx([10, 2, 4, 4])
    assert json.loads((out / "summary.json").read_text())["catalogues"]["A"]["classes"]["near"] == 3


def subduction():
    """Return two catalogues that differ by 2 km in depth, and a plate that dips 10° to the east."""
    latitude, longitude = np.linspace(40, 26, 29), np.linspace(130, 144, 29)
    depth = 20 + np.tan(np.radians(10)) * KM_PER_DEGREE * np.cos(np.radians(33)) * (longitude - 136)
    thrust = 1e17 * double_couple(0, 14, 90)
    first = [
        event(thrust * size, name=f"e{n}", time=TIME + 100 * n, latitude=33 + 0.1 * n, longitude=136, depth=20 + 4 * n)
        for n, size in enumerate((1, 10, 0.1))
    ]
    second = [replace(solution, depth=solution.depth + 2) for solution in first[:2]]
    return first, second, (latitude, longitude, np.tile(depth.clip(0), (29, 1)))


def assert_draws(result):
    for name in (name for name in dir(Comparison) if name.startswith("plot_")):
        figure = Figure()
        ax, neighbour = figure.subplots(1, 2)
        assert getattr(result, name)(ax) is ax
        assert ax.has_data() or not result.pairs
        assert figure.axes == [ax, neighbour]
        assert not neighbour.has_data()
        figure.draw_without_rendering()


def test_objects_give_what_files_give_and_nothing_is_written(tmp_path, monkeypatch):
    first, second, (latitude, longitude, depth) = subduction()
    a, b = saved(tmp_path / "a", first), saved(tmp_path / "b", second) / "catalogue.xml"
    xr.Dataset({"z": (("lat", "lon"), depth)}, {"lat": latitude, "lon": longitude}).to_netcdf(tmp_path / "plate.grd")
    before = set(tmp_path.rglob("*"))
    monkeypatch.chdir(tmp_path)
    from_files = compare(a, b, plate="plate.grd", grid_positive="down")
    plate = {"plate": (latitude, longitude, -1000 * depth), "grid_unit": "m", "grid_positive": "up"}
    result = compare(first, obspy.read_events(b), **plate)
    assert set(tmp_path.rglob("*")) == before
    assert result.classes["A"]["class"] == from_files.classes["A"]["class"] == ["interplate", "interplate", "below"]
    assert result.classes["B"]["below_plate_km"] == pytest.approx([2, 6])
    assert result.pairs["depth_a_minus_b_km"].tolist() == from_files.pairs["depth_a_minus_b_km"].tolist() == [-2, -2]
    assert result.plate.depth.size < depth.size / 4
    assert_draws(compare(first))
    for options, message in (({"plate": (latitude, depth)}, "three arrays"), ({"second": []}, "no moment tensor")):
        with pytest.raises(InputError, match=message):
            compare(first, **options)


def test_a_comparison_is_loaded_and_drawn(tmp_path, undrawn):
    first, second, plate = subduction()
    result = compare(first, second, tmp_path, plate=plate)
    loaded = pyfilo.load(tmp_path)
    assert loaded == result
    np.testing.assert_equal((loaded.pairs, loaded.classes), (result.pairs, result.classes))
    assert [solution.mw for solution in loaded.catalogues["A"]] == pytest.approx([solution.mw for solution in first])
    assert_draws(loaded)
    plate_line = loaded.plot_section(Figure().subplots()).lines[0].get_xydata()
    assert np.polyfit(*plate_line.T, 1)[0] == pytest.approx(np.tan(np.radians(10)), rel=0.01)
    for options, message in (({"catalogue": "C"}, "'A' or 'B'"), ({"section": 2}, "from 1 to 1")):
        with pytest.raises(InputError, match=message):
            loaded.plot_section(**options)


def test_a_stored_result_of_version_1_opens():
    result = pyfilo.load(TESTS / "stored/v1/results/compare")
    assert (result["pairs"], result["median_depth_a_minus_b_km"]) == (2, -2)
    assert [solution.depth for solution in result.catalogues["A"]] == [20, 24, 28]
    assert result.classes["B"]["class"] == ["interplate", "below"]
    assert_draws(result)
