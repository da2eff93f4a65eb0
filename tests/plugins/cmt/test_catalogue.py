"""Solutions, catalogues and their comparison, against ObsPy and geometry."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2axes, mt2plane
from obspy.io.quakeml.core import _validate
from scipy.spatial.transform import Rotation

from pyfilo import InputError
from pyfilo.plot import plot_beachball
from pyfilo.plugin_api import KM_PER_DEGREE, Event, as_matrix, as_six, double_couple, moment_of
from pyfilo.source import kagan_angle, radiation_correlation
from pyfilo_cmt import Solution, compare, read_catalogue, write_catalogue
from pyfilo_cmt.compare._plots import seen_from_side

SAMPLES = Path(obspy.__file__).parent / "io"
TENSORS = np.random.default_rng(0).normal(size=(40, 6))
TIME = 1459478399.97  # rounds into the next minute
FORMATS = {"catalogue.xml": 1e-9, "catalogue.ndk": 1e-3, "CMTSOLUTION": 1e-6, "catalogue.csv": 1e-7}


def event(tensor=None, **changes):
    tensor = double_couple(270, 10, 90) * 1e17 if tensor is None else tensor
    return replace(Solution("a", TIME, 33.25, 136.5, 12.5, tensor, 71.5, 3.0), **changes)


def spherical(tensor):
    """Aki and Richards, box 4.4."""
    xx, yy, zz, yz, xz, xy = tensor
    return np.array([zz, xx, yy, xz, -yz, -xy])


def elements(found):
    return np.array(
        [found.focal_mechanisms[0].moment_tensor.tensor[f"m_{one}"] for one in ("rr", "tt", "pp", "rt", "rp", "tp")]
    )


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_planes_and_axes_are_obspys():
    for tensor in TENSORS:
        one, theirs = event(tensor), MomentTensor(*spherical(tensor), 0)
        plane = mt2plane(theirs)
        first = (plane.strike, plane.dip, plane.rake)
        miss = np.subtract(one.planes, sorted([first, aux_plane(*first)], key=lambda angles: angles[1]))
        assert np.abs((miss + 180) % 360 - 180).max() < 1e-4
        assert np.allclose(list(one.axes.values()), [(a.val, a.dip, a.strike) for a in mt2axes(theirs)])


@pytest.mark.parametrize("angles", [(0, 90, 0), (30, 0, 50), (90, 90, 90), (0, 45, -90), (360, 90, 180)])
def test_level_and_upright_planes_give_the_tensor_back(angles):
    for plane in event(double_couple(*angles)).planes:
        assert np.allclose(double_couple(*plane), double_couple(*angles), atol=1e-8)


def test_parts():
    for diagonal, parts in {
        (1, 1, 1): (100, 0, 0),
        (-2, 1, 1): (0, -100, 0),
        (1, 0, -1): (0, 0, 100),
        (3, 1, 1): (500 / 9, 400 / 9, 0),  # a crack in a Poisson solid
    }.items():
        assert event([*diagonal, 0, 0, 0]).parts == pytest.approx(parts)


def test_kagan_angle_is_the_rotation():
    random = np.random.default_rng(1)
    axes, angles = random.normal(size=(40, 3)), random.uniform(0, 90, 40)
    turn = Rotation.from_rotvec(axes * (angles / np.linalg.norm(axes, axis=1))[:, None], degrees=True).as_matrix()
    assert kagan_angle(TENSORS, as_six(turn @ as_matrix(TENSORS) @ turn.swapaxes(1, 2))) == pytest.approx(angles)
    others = [[0, 1, -1, 0, 0, 0], [-1, 1, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0], [0] * 6]
    assert kagan_angle([1, -1, 0, 0, 0, 0], others) == pytest.approx([120, 90, np.nan, np.nan], nan_ok=True)


def test_radiation_correlation_is_the_integral_over_the_sphere():
    z, weights = np.polynomial.legendre.leggauss(6)
    z, azimuth = np.meshgrid(z, np.arange(12) * np.pi / 6)
    rays = np.stack([np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z], axis=-1)
    patterns = (np.einsum("abi,nij,abj->nab", rays, as_matrix(TENSORS), rays) * np.sqrt(weights)).reshape(40, -1)
    patterns /= np.linalg.norm(patterns, axis=1)[:, None]
    assert np.allclose(radiation_correlation(TENSORS[:, None], 1e20 * TENSORS), patterns @ patterns.T)


@pytest.mark.parametrize(
    ("tensor", "filled"),  # NE, SE, SW, NW
    [
        (double_couple(0, 90, 0), [1, 0, 1, 0]),
        (double_couple(0, 90, 90), [0, 0, 1, 1]),  # T lies between east (the normal) and up (the slip)
        ([1, 1, 1, 0, 0, 0], [1, 1, 1, 1]),
        ([-1, -1, -1, 0, 0, 0], [0, 0, 0, 0]),
        (seen_from_side(double_couple(30, 5, 90), 120), [0, 1, 0, 1]),  # the top moves left
    ],
)
def test_beachball_is_round_and_filled_where_p_pushes(tensor, filled):
    figure = Figure((2, 2), dpi=72)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1000), ylim=(2, 0))
    axes.set_axis_off()
    plot_beachball(tensor, (500, 1), size=100, ax=axes)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    red = np.asarray(canvas.buffer_rgba())[..., 0]
    assert (red[[50, 94, 94, 50], [94, 94, 50, 50]] < 128).tolist() == filled
    assert [np.ptp(one) for one in np.nonzero(red < 250)] == pytest.approx([100, 100], abs=2)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    names = ["<script>", "=1+1", "../x", "a b; c # d", "南海", "a" * 30, "a" * 30]
    tensors = [*(TENSORS[:5] * np.logspace(6, 22, 5)[:, None]), [1e15] * 3 + [0] * 3, [-9.9999e15, 9.9999e15] + [0] * 4]
    more = {"errors": {"depth_km": 1.5, "mxy_n_m": 1e25}, "flags": ("on the edge; widen it",), "stations": 12}
    events = [event(tensor, name=name, **more) for name, tensor in zip(names, tensors, strict=True)]
    events[0] = replace(events[0], latitude=-45.5, longitude=200.25, depth=650, origin=Event(TIME - 70, -45, 200, 9, 5))
    folder = tmp_path_factory.mktemp("catalogue")
    assert set(write_catalogue(folder, events)) == set(FORMATS) == {one.name for one in folder.iterdir()}
    return folder, events


@pytest.mark.parametrize("name", list(FORMATS)[:3])
def test_obspy_reads_what_is_written(written, name):
    folder, events = written
    catalogue = obspy.read_events(folder / name)
    assert len({str(one.resource_id) for one in catalogue}) == len(events)
    for one, found in zip(events, catalogue, strict=True):
        at, mechanism = found.preferred_origin(), found.focal_mechanisms[0]
        assert elements(found) == pytest.approx(spherical(one.tensor), abs=FORMATS[name] * one.moment)
        assert (at.latitude, at.longitude % 360, at.depth) == (one.latitude, one.longitude, 1000 * one.depth)
        assert at.time.timestamp == pytest.approx(one.time, abs=0.05)
        assert found.preferred_magnitude().mag == pytest.approx(one.mw, abs=0.006)
        assert mechanism.moment_tensor.source_time_function.duration == 3
        if name != "CMTSOLUTION":
            assert at.depth_errors.uncertainty == 1500
            assert mechanism.nodal_planes.nodal_plane_2.rake == pytest.approx(one.planes[1][2], abs=0.5)
            assert mechanism.principal_axes.p_axis.length == pytest.approx(one.axes["P"][0], abs=1e-3 * one.moment)


def test_files_keep_their_formats_rules(written):
    folder, _ = written
    assert _validate(str(folder / "catalogue.xml"))
    assert {len(line) for line in (folder / "catalogue.ndk").read_bytes().splitlines()} == {80}
    assert rows(folder / "catalogue.csv")[1]["name"] == "'=1+1"


@pytest.mark.parametrize("name", FORMATS)
def test_round_trip(written, name):
    folder, events = written
    found = read_catalogue(folder / name)
    for one, back in zip(events, found, strict=True):
        assert back.tensor == pytest.approx(one.tensor, abs=FORMATS[name] * one.moment)
        assert (back.latitude, back.longitude % 360, back.depth) == (one.latitude, one.longitude, one.depth)
        assert (back.time, back.duration) == pytest.approx((one.time, 3), abs=0.05)
    assert (found[0].origin.depth, found[0].origin.magnitude) == (9, 5)
    if name.endswith(("xml", "csv")):
        assert [one.name for one in found[:3]] == ["<script>", "=1+1", "../x"]
        assert (found[0].variance_reduction, found[0].stations, len(found[0].flags)) == (71.5, 12, 1)


@pytest.mark.parametrize(
    "name",
    ["ndk/multiple_events.ndk", "ndk/C200604092050A.xml", "cmtsolution/MULTIPLE_EVENTS", "cmtsolution/CMTSOLUTION_NEW"],
)
def test_published_catalogues_are_read_as_obspy_does(name):
    path = SAMPLES / name.replace("/", "/tests/data/")
    for one, theirs in zip(read_catalogue(path), obspy.read_events(path), strict=True):
        at = theirs.preferred_origin()
        assert spherical(one.tensor) == pytest.approx(elements(theirs))
        expected = (at.time.timestamp, at.latitude, at.longitude, at.depth / 1000)
        assert (one.time, one.latitude, one.longitude, one.depth) == pytest.approx(expected, abs=1e-5)


def test_a_published_ndk_is_written_again_in_its_columns(tmp_path):
    path = SAMPLES / "ndk/tests/data/C200604092050A.ndk"
    write_catalogue(tmp_path, read_catalogue(path))
    ours, theirs = (one.read_text().splitlines() for one in (tmp_path / "catalogue.ndk", path))
    assert (ours[0][4:47], ours[1][69:], ours[4][56:]) == (theirs[0][4:47], theirs[1][69:], theirs[4][56:])
    assert ours[4][11:18] == theirs[4][11:18]


def test_cartesian_and_empty_catalogues_are_csv_alone(tmp_path):
    write_catalogue(tmp_path, [event()])
    assert write_catalogue(tmp_path, [event(latitude=np.nan, longitude=np.nan)]) == ["catalogue.csv"]
    with pytest.raises(InputError, match="finite elements"):
        write_catalogue(tmp_path, [event([np.nan] * 6)])
    with pytest.raises(InputError, match="no latitude"):
        compare(tmp_path, output=tmp_path / "out")
    write_catalogue(tmp_path, [])
    assert [rows(one) for one in tmp_path.iterdir()] == [[]]


HEAD, ROW = "time,lat,lon,depth,", "\n2016-04-01T02:39:07,33,136,10,"


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}strike,dip,rake,Mw{ROW}0,90,0,6",
        HEAD
        + "".join(f"M{a} (dyne cm)," for a in ("rr", "tt", "pp", "rt", "rp", "tp"))
        + f"exp{ROW}0,0,0,0,0,-1.258925,25",
    ],
)
def test_other_tables(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_catalogue(tmp_path / "a.csv")[0].tensor / moment_of(6) == pytest.approx([0] * 5 + [1], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}mw{ROW}5", "no mechanisms"),
        (f"{HEAD}strike,dip,rake,mw{ROW}0,100,0,5", "line 2: dip"),
        (f"{HEAD}mrr,mtt,mpp,mrt,mrp,mtp,mw{ROW}1e22,0,0,0,0,0,4", "line 2: mw contradicts"),
        (f"{HEAD}mrr,mtt,mpp,mrt,mrp,mtp{ROW}0,0,0,0,0,0", "line 2: the tensor is zero"),
        (f"{HEAD}strike,dip,rake,mw\nnoon,33,136,10,0,10,0,5", "line 2: time"),
        (f"{HEAD}strike,dip,rake,mw\n2016-04-01,136,33,10,0,10,0,5", "line 2: give latitude"),
        ("<html>", "not QuakeML"),
    ],
)
def test_bad_catalogues(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        compare(tmp_path / "a", output=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["catalogue.ndk", "CMTSOLUTION"])
def test_damaged_events_are_not_skipped(written, tmp_path, name):
    lines = (written[0] / name).read_text().splitlines()
    for text, message in ((lines[:8], "line 8: the file ends"), (lines[:8] + lines[9:], "line 9: cannot be read")):
        (tmp_path / name).write_text("\n".join(text))
        with pytest.raises(InputError, match=message):
            read_catalogue(tmp_path / name)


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
    assert [(one["name_a"], one["name_b"]) for one in rows(out / "pairs.csv")] == [("<script>", "'=1+1")]
    found = [summary[f"median_{key}"] for key in ("kagan_deg", "radiation_correlation", "depth_a_minus_b_km")]
    assert found == pytest.approx([20, np.cos(np.radians(40)), -7.5])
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
    events = [event(double_couple(*one) * 1e16, latitude=at, longitude=-136, depth=z) for _, one, at, z in cases]
    a, out = saved(tmp_path / "a", events), tmp_path / "out"
    for positive, message in ((None, "grid_positive"), ("down", "grid_positive"), ("left", "must be")):
        with pytest.raises(InputError, match=message):
            compare(a, output=out, plate=tmp_path / "slab.grd", grid_positive=positive)
    command(a, output=out, plate=tmp_path / "slab.grd", grid_positive="up")
    found = rows(out / "events_a.csv")
    assert [one["class"] for one in found] == [one[0] for one in cases]
    keys = ("plate_dip_deg", "below_plate_km", "dip_minus_plate_deg", "tilt_from_plate_deg")
    assert [float(found[0][key]) for key in keys] == pytest.approx([10, 2, 4, 4])
    assert json.loads((out / "summary.json").read_text())["catalogues"]["A"]["classes"]["near"] == 3
