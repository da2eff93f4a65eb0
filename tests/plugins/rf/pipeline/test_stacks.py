import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import pyfilo
import pyfilo_hk
from commands import edit, pyfilo_command
from problems import borehole, ladder_of
from pyfilo.plugin_api import ModelBatch, Site, load_data
from pyfilo_examples._earthquakes import write_records
from teleseisms import LAND, SEAFLOOR, SEDIMENT, TABLE, contents, inputs, radial, run


@pytest.mark.parametrize(
    ("deconvolution", "least"),
    [
        ({"method": "water_level", "water_level": 0.001}, 0.9),
        ({"cosine": 1.5}, 0.9),
        ({"method": "multitaper", "cosine": 1.5}, 0.85),
    ],
)
def test_a_filtered_stack_is_predicted_from_its_header_alone(seafloor, tmp_path, deconvolution, least):
    config = {"input": inputs(seafloor), "water": {}, "deconvolution": deconvolution, "stack": {"weighted": True}}
    summary, _ = run(config, tmp_path)
    assert summary["water_delay_s"] == pytest.approx(4 * np.sqrt(1 - 0.09**2), abs=0.05)
    table = {"kind": "receiver_function", "file": tmp_path / "stack_radial.sac", "window": [-1, 12]}
    data = load_data(table, Site(3, 10))[0]
    predicted = data.forward(ModelBatch.of([SEAFLOOR]))[0]
    plain = pyfilo.receiver_function(
        SEAFLOOR, data.details["slowness"], 0.05, (-1, 12), data.details["gauss"], water_level=0.001
    )
    assert np.corrcoef(predicted, data.observed)[0, 1] > max(least, np.corrcoef(plain.amplitude, data.observed)[0, 1])
    assert predicted @ data.observed / (predicted @ predicted) == pytest.approx(1, abs=0.2)
    with pytest.raises(pyfilo.InputError, match="made as a receiver_function"):
        ladder_of(borehole() | {"data": [table | {"kind": "greens_function"}]})


@pytest.mark.parametrize("method", ["iterative", "multichannel"])
def test_s_incidence(tmp_path, method):
    write_records(tmp_path, LAND, events=4, azimuth=0, phase="S")
    (tmp_path / "known.csv").write_text(TABLE + "OBS1,32,132,0,,,,\n")
    window = [-8, 3] if method == "multichannel" else [-3, 8]
    run(
        {"input": inputs(tmp_path, phase="S"), "deconvolution": {"method": method, "window": window, "gauss": 2}},
        tmp_path / "out",
    )
    table = {"kind": "greens_function" if method == "multichannel" else "receiver_function", "window": window}
    data = (
        ladder_of(borehole() | {"data": [table | {"file": tmp_path / "out/stack_vertical.sac"}]}).problem.terms[0].data
    )
    assert np.corrcoef(data.forward(ModelBatch.of([LAND]))[0], data.observed)[0, 1] > 0.95


def test_bins_moveout_workers_and_the_command(seafloor, tmp_path):
    shutil.copytree(seafloor, tmp_path, dirs_exist_ok=True)
    text = '[input]\nwaveforms = "records/*"\nstations = "known.csv"\nevents = "events.csv"\n'
    text += '[deconvolution]\nmethod = "multichannel"\nmultichannel = { steps = 4000 }\n'
    (tmp_path / "rf.toml").write_text(
        text + "[stack]\nback_azimuths = [[270, 90], [90, 270]]\nmoveout = 0.06\ncoherence = 0.3\n"
    )
    assert pyfilo_command("rf", "rf.toml", "--workers", 2, cwd=tmp_path).returncode == 0
    assert pyfilo_command("rf", "rf.toml", cwd=tmp_path).returncode == 2
    summary, _ = run(tmp_path / "rf.toml", tmp_path / "one")
    assert (tmp_path / "one/stack_radial.sac").read_bytes() == (tmp_path / "out/stack_radial.sac").read_bytes()
    assert [summary["stacks"][f"stack_radial{name}.sac"]["events"] for name in ("", "_270-90", "_90-270")] == [8, 4, 4]
    edit(tmp_path / "rf.toml", "coherence", "coherense")
    assert "did you mean 'coherence'" in pyfilo_command("rf", "rf.toml", "-o", "b", cwd=tmp_path).stderr


def test_moveout_stretches_and_marks_only_stacks(seafloor, tmp_path):
    plain = radial({"input": inputs(seafloor)}, tmp_path / "plain")
    assert (
        np.abs(radial({"input": inputs(seafloor), "stack": {"moveout": 0.1}}, tmp_path / "moved") - plain).max() > 0.05
    )
    assert list(contents(tmp_path / "plain/traces").values()) == list(contents(tmp_path / "moved/traces").values())
    for name, warned in (("moved/stack_radial.sac", True), ("plain/stack_radial.sac", False), ("moved", False)):
        assert ("stretched" in str(pyfilo_hk.stack(tmp_path / name, **SEDIMENT)["warnings"])) == warned


def test_the_water_given_is_compared_with_the_water_measured(seafloor, tmp_path):
    run({"input": inputs(seafloor), "water": {}}, tmp_path)
    table = {"kind": "receiver_function", "file": tmp_path / "stack_radial.sac", "window": [-1, 12]}
    with pytest.raises(pyfilo.InputError, match=r"km of water, but the model has none"):
        load_data(table, Site(0, 10))
    for depth, warned in ((2.6, True), (2.8, False), (3.4, True)):
        assert ("Warning" in str(load_data(table, Site(depth, 10))[0].notes)) == warned
    for given, warned in (({}, 0), ({"water_depth": 3.2}, 0), ({"water_depth": 0}, 1), ({"water_delay": 3}, 1)):
        summary = pyfilo_hk.stack(tmp_path, **SEDIMENT, **given)
        assert str([summary["warnings"], summary["notes"]]).count("km of water") == warned


def test_a_seafloor_station_without_water_is_warned_of(seafloor, tmp_path):
    (tmp_path / "deep.csv").write_text("station,latitude,longitude,azimuth,water_depth\nOBS1,32,132,217,3\n")
    config = {"input": inputs(seafloor, tmp_path / "deep.csv")}
    assert "no [water]" in run(config, tmp_path / "out")[0]["warnings"][0]
    assert not run(config | {"water": {}}, tmp_path / "out")[0]["warnings"]


def test_what_the_water_filter_drops_is_drawn_but_not_written(seafloor, tmp_path):
    summary, rows = run({"input": inputs(seafloor), "water": {"delay": 4.0, "reflection": 0.0}}, tmp_path)
    colours = [line.get_color() for line in pyfilo.load(tmp_path).plot_traces(Figure().subplots()).lines]
    dropped = sum("water filter" in row["reason"] for row in rows)
    assert 0 < dropped == len(colours) - colours.count("black")
    assert len(list(tmp_path.glob("traces/*.radial.sac"))) == summary["kept"] == 8 - dropped
