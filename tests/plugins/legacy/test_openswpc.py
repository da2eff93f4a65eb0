import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray

import pyfilo
from commands import MPIRUN, pyfilo_command
from pyfilo.fdm._simulation_plan import plan_simulation
from pyfilo.fdm.plan._settings import SimulateSettings
from pyfilo.plugin_api import Frame, load_settings, read_waveform
from pyfilo_legacy import _commands as legacy, swpc_config

# The interior has x and y from -2 to 2 km, and reaches 4 km down.
JOB = {"title": "'t'", "nx": 32, "ny": 32, "nz": 32, "na": 6, "dx": 0.2, "dy": 0.2, "dz": 0.2, "zbeg": -1.2}
JOB |= {"nt": 60, "dt": "1.6d-2", "ntdec_w": 2, "clon": 135, "clat": 33, "sw_wav_v": ".true."}
JOB |= {"fn_stf": "'source'", "fn_stloc": "'stations'"}
SOURCE = "0.2 -0.2 2.1 0.1 0.8 1e15 0.3 -0.8 0.5 0.4 -0.6 0.7"
LAYERS = "# top rho vp vs qp qs\n0.4 1.8 2 0.5 50 20\n1 2 3 1.5 90 40\n1.6 2.2 2.5 0.8 70 30\n2.2 2.6 5 3 1e6 1e6"
LHM = {"vmodel_type": "'lhm'", "fn_lhm": "'model'"}
GRD = {"vmodel_type": "'grd'", "fn_grdlst": "'model'", "dir_grd": "'grids'"}
FILE = Path("input.inf")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)


def write(source=SOURCE, stations="1 1 0 A obb", model=LAYERS, extra="", **changes):
    lines = [f"  {key} = {value}  ! a comment" for key, value in (JOB | changes).items() if value is not None]
    for name, text in {
        FILE: "\n".join([*lines, extra]),
        "source": source,
        "stations": stations,
        "model": model,
    }.items():
        Path(name).write_text(text + "\n")
    return FILE


def planned(config):
    return plan_simulation(load_settings(config, SimulateSettings))


def write_grid(path, longitude, latitude, metres):
    xarray.Dataset({"z": (("y", "x"), metres)}, {"x": longitude, "y": latitude}).to_netcdf(path)


def trace(name):
    return read_waveform(Path(f"out/wav/t.3d.{name}.sac"))


def summary():
    return json.loads(Path("out/summary.json").read_text())


@pytest.mark.parametrize(
    ("name", "cells", "start", "steps", "dt", "stations"),
    [
        ("benchmark/input.inf", (256, 256, 108), -32, 100, 0.016, 4),
        ("case1_layer_elastic/openswpc/input.inf", (131, 131, 66), -4.05, 1000, 0.008, 6),
        ("case2_layer_q/openswpc/input.inf", (131, 131, 66), -4.05, 1000, 0.008, 6),
        ("case3_ocean_flat/openswpc/input.inf", (126, 106, 66), -4.05, 2500, 0.008, 5),
        ("case4_ocean_wedge/openswpc/input_100m.inf", (89, 73, 48), -3.85, 1000, 0.0096, 8),
        ("case4_ocean_wedge/openswpc/input.inf", (137, 105, 76), -2.825, 2000, 0.0048, 12),
    ],
)
def test_the_reference_inputs_keep_their_grids(shared, name, cells, start, steps, dt, stations):
    file = shared / "reference/fdm" / name
    folder, case = file.parent, file.parents[1] / "case.json"
    if "case4" in name:
        folder = Path(shutil.copytree(folder, "case4", copy_function=shutil.copyfile))
        folder.chmod(0o700)
        for text in folder.glob("*.cdl"):
            data = dict(re.findall(r"(\w+) =([^;]*);", text.read_text().partition("data:")[2]))
            lon, lat, z = (np.array(data[key].split(","), float) for key in ("lon", "lat", "z"))
            write_grid(text.with_suffix(".grd"), lon, lat, z.reshape(lat.size, lon.size))
    job = planned(swpc_config(file, folder))
    grid = job.setup.grid
    assert (grid.x.cells, grid.y.cells, grid.rows - grid.absorber + 20) == cells
    assert (grid.x.start, grid.faces[0]) == pytest.approx((start, 0), abs=1e-9)
    assert (grid.x.absorber, job.setup.steps, job.setup.dt, len(job.names)) == (20, steps, dt, stations)
    assert bool(job.setup.zener.shares.size) == ("case1" not in name)
    if case.exists():  # the wedge's finer input has W5a and W5b, half a cell above and below W5
        places = np.column_stack([job.stations.x, job.stations.y, job.stations.depth])
        receivers = json.loads(case.read_text())["receivers"]
        expected = [np.add(receivers[one[:2]], [0, 0, {"a": -0.025, "b": 0.025}.get(one[-1], 0)]) for one in job.names]
        np.testing.assert_allclose(places, expected, atol=1e-4)


def test_a_force_gives_stokes_solution_in_nanometres():
    force, offset, vp, vs, density = np.array([1e12, 2e12, 3e12]), np.array([400, -300, 500]), 3e3, 3e3 / 3**0.5, 2700
    switches = {f"sw_wav_{one}": "T" for one in ("u", "stress", "strain")}
    options = {"nx": 48, "ny": 48, "nz": 56, "na": 12, "nt": 66, "dt": 0.025, "vp0": 3, "phi": 30, "tbeg": -0.1}
    write("0 0 3.5 0 1.2 1e12 2e12 3e12", "0.4 -0.3 4 A dep", bf_mode="T", stftype="cosine", **options, **switches)
    legacy.swpc_3d(FILE, threads=1)
    time, distance = -0.1 + 0.05 * np.arange(33), np.linalg.norm(offset)
    along, lags = offset / distance * (offset @ force) / distance, np.linspace(distance / vp, distance / vs, 200)

    def stokes(t):
        def pulse(at):
            return (1 - np.cos(2 * np.pi * np.clip(at / 1.2, 0, 1))) / 1.2

        near = np.trapezoid(lags * pulse(t[:, None] - lags), lags) / distance**2
        terms = (3 * along - force, near), (along / vp**2, pulse(t - lags[0]))
        terms += (((force - along) / vs**2, pulse(t - lags[-1])),)
        return 1e9 * sum(np.outer(*one) for one in terms) * [[1], [1], [-1]] / (4 * np.pi * density * distance)

    for letter, expected in (("U", stokes(time)), ("V", (stokes(time + 0.01) - stokes(time - 0.01)) / 0.02)):
        found = np.array([trace(f"A.{letter}{axis}").samples for axis in "xyz"])
        assert np.linalg.norm(found - expected) < 0.04 * np.linalg.norm(expected)
    stress, strain = trace("A.Sxz").samples, trace("A.Exz").samples
    assert np.linalg.norm(stress - 2 * density * vs**2 * strain) < 0.02 * np.linalg.norm(stress)
    assert len(list(Path("out/wav").iterdir())) == 18


def test_headers_and_results():
    snapshots = {"xz_ps%sw": "T", "ob_v%sw": "T", "fs_u%sw": "T", "xy_v%sw": "T", "nproc_x": 4}
    source = "0.2 -0.2 2.1 0.1 2 4.0 40 60 70"
    legacy.swpc_3d(write(source, "-1.6 1 3.1 B dep", stf_format="xymwdc", phi=30, tbeg=-0.2, **snapshots), threads=1)
    # As OpenSWPC 25.05.2 writes them for this source and station.
    expected = {"delta": 0.032, "b": -0.2, "o": 0.1, "stla": 32.98299, "stlo": 135.0007, "stdp": 3100, "npts": 30}
    expected |= {"evla": 33.00246, "evlo": 134.99922, "evdp": 2.1, "mag": 3.96667, "dist": 2.16333, "az": 146.30994}
    expected |= {"baz": -33.69007, "cmpaz": 120, "cmpinc": 90, "idep": 7, "kstnm": "B", "kevnm": "t", "kcmpnm": "Vy"}
    users = [-0.12584, -0.68795, 0.8138, -0.4924, -0.08682, 0.4175, 135, 33, 30]
    expected |= {f"user{number}": one for number, one in enumerate(users)}
    header = trace("B.Vy").header
    assert {key: header[key] for key in expected} == pytest.approx(expected, abs=3e-5)
    assert trace("B.Vz").header["cmpinc"] == 0
    assert sorted(one.name for one in Path("out/snapshots").iterdir()) == ["floor.nc", "y0.nc"]
    assert summary()["cell_updates_per_s"] > 0
    assert summary()["config"]["frame"]["rotation"] == 30
    assert all(key in " ".join(summary()["warnings"]) for key in ("fs_u%sw", "z0_xy", "nproc_x"))


def test_results_are_replaced_only_on_request_and_ranks_agree():
    legacy.swpc_3d(write(stations="1 1 0 A obb\n0 1 0 GONE obb"), threads=1)
    alone, other = trace("A.Vz").samples, Path("out/wav/other.3d.A.Vz.sac")
    other.write_text("another title's")
    Path("out/summary.json").unlink()
    for options in ({}, {"resume": True}):
        with pytest.raises(pyfilo.InputError, match=r"A.Vx.sac exists; .* --overwrite"):
            legacy.swpc_3d(write(), **options)
    if not shutil.which("mpirun"):
        pytest.skip("MPI is not installed")
    done = pyfilo_command("legacy", "swpc_3d", "-i", FILE, "--overwrite", "--threads", 1, prefix=MPIRUN)
    assert done.returncode == 0, done.stderr
    assert summary()["ranks"] == 2
    np.testing.assert_allclose(trace("A.Vz").samples, alone, atol=1e-4 * np.abs(alone).max())
    assert other.exists()
    assert not list(Path("out/wav").glob("*GONE*"))


@pytest.mark.parametrize(
    ("layout", "row", "moment", "tensor"),
    [
        ("xym0ij", "0 1 2e15 1 2 3 4 5 6", 2e15, [1, 2, 3, 4, 5, 6]),
        ("llm0ij", "0 1 -2e15 1 2 3 4 5 6", 2e15, [-1, -2, -3, -4, -5, -6]),
        ("xymwij", "0 1 4 1 2 3 4 5 6", 10**15.05, [1, 2, 3, 4, 5, 6]),
        ("llm0dc", "0 1 2e15 30 90 0", 2e15, [0, 0, 0, 0, 0, 1]),
        ("xydsdc", "0 1 1.5 1e6 30 45 90", 1.5e6 * 2200 * 800**2, [0, -1, 1, 0, 0, 0]),
        ("psmeca", "1 2 -3 0.4 0.5 0.6 24", 1e17, [2, -3, 1, -0.5, 0.4, -0.6]),
    ],
)
def test_source_formats(layout, row, moment, tensor):
    place = (0.5, -1) if layout[:2] == "xy" else Frame(33, 135, 30).to_geographic(0.5, -1)[::-1]
    config = swpc_config(write(f"{place[0]:.10f} {place[1]:.10f} 2.1 {row}", stf_format=layout, phi=30, **LHM))
    sources = planned(config).sources
    np.testing.assert_allclose([sources.points.x, sources.points.y, sources.points.depth], [[0.5], [-1], [2.1]], 1e-6)
    np.testing.assert_allclose(sources.tensors[0] / moment, tensor, atol=1e-9)
    assert sources.durations[0] == pytest.approx(0.21 * (7.77**0.5 * 1e3) ** (1 / 3) if layout == "psmeca" else 1)


@pytest.mark.parametrize(
    ("options", "speeds"),
    [  # Vp in OpenSWPC's own snapshots, at 0.3, 0.7, 1.3 and 1.9 km
        (LHM, [1.5, 2, 3, 2.5]),
        (LHM | {"vcut": 1}, [1.5, 3, 3, 5]),
        (LHM | {"vmodel_type": "lgm"}, [1.5, 2.5, 2.75, 3.75]),
        (LHM | {"vmodel_type": "lgm", "vcut": 1}, [1.5, 3, 4, 5]),
        (LHM | {"model": "0 1.03 1.45 0 1e6 1e6\n" + LAYERS, "vcut": 1, "munk_profile": "T"}, [1.45, 3, 3, 5]),
        ({"vp0": 4, "topo0": 1, "vcut": 3}, [1.5, 1.5, 4, 4]),
    ],
)
def test_models(options, speeds):
    structure = planned(swpc_config(write(**options))).setup.structure
    columns = structure.columns(np.zeros(1), np.zeros(1), np.arange(0, 4, 0.2))
    np.testing.assert_allclose(columns.vp[0, np.searchsorted(columns.top[0], [0.3, 0.7, 1.3, 1.9]) - 1], speeds)


def test_flattening_moves_sources_and_stations_with_the_model():
    cells = {"dx": 40, "dy": 40, "dz": 40, "zbeg": 0, "earth_flattening": "T", "munk_profile": "T"}
    config = swpc_config(write("0 0 495 0 40 1e15 1 1 1 0 0 0", "0 0 495 A dep", **cells))
    assert [config[key][0]["depth"] for key in ("source", "station")] == pytest.approx([515.29] * 2, abs=0.01)
    assert config["model"]["flatten"]
    assert config["model"]["munk"]


def test_stations_and_sources_on_gridded_interfaces(capsys):
    Path("grids").mkdir()
    longitude, latitude = np.linspace(134.9, 135.1, 5), np.linspace(32.9, 33.1, 5)
    for name, metres in (("floor", 800), ("moho", 1900)):
        write_grid(f"grids/{name}.grd", longitude, latitude, np.full((5, 5), float(metres)))
    model = "'floor.grd' 2 3 1.5 90 40 0\n'moho.grd', 2.6, 5, 3, 400, 200, 2"
    rows = [f"1 1 0.1 {code} {code}" for code in ("dep", "fsb", "obb", "oba", "bd0", "bd2", "what")]
    rows += ["1 1 -0.5 high dep", "1 1 3 overlylong dep", "2.5 0 0 rim obb", "9 0 0 far obb", "0 0 99 deep obb"]
    write(stations="\n".join(rows), model=model, sdep_fit="bd2", **GRD)
    job = planned(swpc_config(FILE))
    expected = {"dep": 0.1, "fsb": 0, "obb": 0.8, "oba": 0.5, "bd0": 0.8, "bd2": 1.9, "what": 0.1, "high": 0}
    assert dict(zip(job.names, job.stations.depth, strict=True)) == pytest.approx(expected | {"overlylo": 3})
    assert job.sources.points.depth == pytest.approx([1.9])
    said = capsys.readouterr().err
    for note in ("as dep: what", "surface: high", "characters: overlylong", "absorber.*: rim", "grid.*: far, deep"):
        assert re.search(note, said)
    dry = planned(swpc_config(write(stations="1 1 0 A fsb", model=model, is_ocean="F", **GRD)))
    assert dry.stations.depth == pytest.approx([0.8])


def test_a_converted_config_is_the_translation():
    write(SOURCE + "\n0 0 1 0 1 0 1 1 1 0 0 0", **LHM | {"vmodel_type": "lgm", "ob_v%sw": "T"})
    legacy.swpc_convert(FILE, Path("job"))
    config = tomllib.loads(Path("job/simulate.toml").read_text())
    assert config == swpc_config(FILE)
    assert len(config["source"]) == 1
    with pytest.raises(pyfilo.InputError, match="exists"):
        legacy.swpc_convert(FILE, Path("job"))


def test_harmless_settings_are_named(capsys, monkeypatch):
    monkeypatch.setenv("KIND", "sour")
    settings = {"abc_type": "cerjan", "wav_format": "tar_st", "stabilize_pml": "T", "pw_dip": 3, "colour": 1}
    config = swpc_config(write(SOURCE + " 9", extra="nt = 5\nA title", fn_stf="'${KIND}ce'", **settings))
    said = capsys.readouterr().err
    assert [one for one in (*settings, "nt is repeated", "has no =", "whatever follows") if one not in said] == []
    assert config["time"]["duration"] == 0.96


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pw_mode": ".true."}, "line 18: pw_mode is True"),
        ({"green_mode": "T"}, "green_mode is True"),
        ({"vmodel_type": "lhm_rmed"}, "lhm_rmed.*random"),
        (GRD | {"topo_flatten": "T"}, "topo_flatten is True"),
        ({"vcutt": 1}, "line 18: unknown key 'vcutt'; did you mean vcut"),
        ({"extra": "phi 30"}, "line 18: write this line as key = value"),
        ({"strict_mode": "T"}, "lacks pw_mode"),
        ({"dx": "0,2"}, "line 6: dx is 0,2.*decimal point"),
        ({"dx": ""}, "dx has no value"),
        ({"nx": 14}, "nx is 14; it includes the absorber"),
        ({"odir": "./here"}, "odir.*quotes"),
        ({"odir": "'${NO_SUCH_NAME}'"}, "set that environment variable"),
        ({"title": "'../t'"}, "title"),
        ({"fn_stf": "'sourc'"}, "fn_stf is 'sourc', but sourc does not exist"),
        ({"zbeg": 0.4}, "zbeg is 0.4; the grid must start at or above"),
        ({"dt": 0.03}, "input.inf: a time step of 0.03 s is unstable.*Shorten dt"),
        ({"sw_wav_v": "F"}, "nothing would be recorded"),
        ({"sdep_fit": "bd3"}, "sdep_fit is 'bd3'"),
        ({"tbeg": 0.5}, "source, line 1: the source starts before tbeg"),
        ({"stf_format": "xymwij"}, "source, line 1: Mw is 1e"),
        ({"source": "0 0 1 0 1 1e15 40 60 70"}, "source, line 1 has 9 items"),
        ({"source": f"{SOURCE}\n2.{SOURCE[2:]}"}, "source, line 2: the source is in the absorber"),
        ({"source": SOURCE.replace("2.1", "-0.1")}, "source, line 1: the source is in the air"),
        ({"stations": "0,6 0,8 0 A obb"}, "stations, line 1: use decimal points"),
        ({"stations": "0 0 0 A obb\n1 0 0 a obb"}, "stations, line 2: an earlier station"),
        ({"stations": "0 0 0 ../A obb"}, "stations, line 1: a name"),
        ({"stations": "0 0 0 A bd1"}, "stations, line 1: the model has no interface bd1"),
        ({"stations": "33 135 0 A obb", "st_format": "ll"}, "stations, line 1: give longitude, then latitude"),
        ({"stations": "9 0 0 A obb"}, "fn_stloc.*none of it"),
        (LHM | {"model": "0 2 3000 1500 90 40"}, "model, line 1: give velocities in km/s"),
        (LHM | {"model": "1 2 3 1.5 90 40\n0 2 3 1.5 90 40"}, "model, line 2: this depth is above"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(pyfilo.InputError, match=message):
        legacy.swpc_3d(write(**options))
    assert not Path("out").exists()
