"""Catalogues of moment tensors, against ObsPy's readers."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.quakeml.core import _validate

from pyfilo import InputError
from pyfilo.plugin_api import Event, moment_of
from pyfilo_cmt import compare, read_catalogue, write_catalogue
from solutions import TENSORS, TIME, event, rows, spherical

SAMPLES = Path(obspy.__file__).parent / "io"


FORMATS = {"catalogue.xml": 1e-9, "catalogue.ndk": 1e-3, "CMTSOLUTION": 1e-6, "catalogue.csv": 1e-7}


def elements(read):
    return np.array(
        [read.focal_mechanisms[0].moment_tensor.tensor[f"m_{name}"] for name in ("rr", "tt", "pp", "rt", "rp", "tp")]
    )


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    names = ["<script>", "=1+1", "../x", "a b; c # d", "南海", "a" * 30, "a" * 30]
    tensors = [*(TENSORS[:5] * np.logspace(6, 22, 5)[:, None]), [1e15] * 3 + [0] * 3, [-9.9999e15, 9.9999e15] + [0] * 4]
    more = {"errors": {"depth_km": 1.5, "mxy_n_m": 1e25}, "flags": ("on the edge; widen it",), "stations": 12}
    events = [event(tensor, name=name, **more) for name, tensor in zip(names, tensors, strict=True)]
    events[0] = replace(events[0], latitude=-45.5, longitude=200.25, depth=650, origin=Event(TIME - 70, -45, 200, 9, 5))
    folder = tmp_path_factory.mktemp("catalogue")
    assert set(write_catalogue(folder, events)) == set(FORMATS) == {path.name for path in folder.iterdir()}
    return folder, events


@pytest.mark.parametrize("name", list(FORMATS)[:3])
def test_obspy_reads_what_is_written(written, name):
    folder, events = written
    catalogue = obspy.read_events(folder / name)
    assert len({str(read.resource_id) for read in catalogue}) == len(events)
    for solution, read in zip(events, catalogue, strict=True):
        at, mechanism = read.preferred_origin(), read.focal_mechanisms[0]
        assert elements(read) == pytest.approx(spherical(solution.tensor), abs=FORMATS[name] * solution.moment)
        assert (at.latitude, at.longitude % 360, at.depth) == (
            solution.latitude,
            solution.longitude,
            1000 * solution.depth,
        )
        assert at.time.timestamp == pytest.approx(solution.time, abs=0.05)
        assert read.preferred_magnitude().mag == pytest.approx(solution.mw, abs=0.006)
        assert mechanism.moment_tensor.source_time_function.duration == 3
        if name != "CMTSOLUTION":
            assert at.depth_errors.uncertainty == 1500
            assert mechanism.nodal_planes.nodal_plane_2.rake == pytest.approx(solution.planes[1][2], abs=0.5)
            assert mechanism.principal_axes.p_axis.length == pytest.approx(
                solution.axes["P"][0], abs=1e-3 * solution.moment
            )


def test_files_keep_their_formats_rules(written):
    folder, _ = written
    assert _validate(str(folder / "catalogue.xml"))
    assert {len(line) for line in (folder / "catalogue.ndk").read_bytes().splitlines()} == {80}
    assert rows(folder / "catalogue.csv")[1]["name"] == "'=1+1"


@pytest.mark.parametrize("name", FORMATS)
def test_round_trip(written, name):
    folder, events = written
    read = read_catalogue(folder / name)
    for solution, back in zip(events, read, strict=True):
        assert back.tensor == pytest.approx(solution.tensor, abs=FORMATS[name] * solution.moment)
        assert (back.latitude, back.longitude % 360, back.depth) == (
            solution.latitude,
            solution.longitude,
            solution.depth,
        )
        assert (back.time, back.duration) == pytest.approx((solution.time, 3), abs=0.05)
    assert (read[0].origin.depth, read[0].origin.magnitude) == (9, 5)
    if name.endswith(("xml", "csv")):
        assert [solution.name for solution in read[:3]] == ["<script>", "=1+1", "../x"]
        assert (read[0].variance_reduction, read[0].stations, len(read[0].flags)) == (71.5, 12, 1)


@pytest.mark.parametrize(
    "name",
    ["ndk/multiple_events.ndk", "ndk/C200604092050A.xml", "cmtsolution/MULTIPLE_EVENTS", "cmtsolution/CMTSOLUTION_NEW"],
)
def test_published_catalogues_are_read_as_obspy_does(name):
    path = SAMPLES / name.replace("/", "/tests/data/")
    for solution, theirs in zip(read_catalogue(path), obspy.read_events(path), strict=True):
        at = theirs.preferred_origin()
        assert spherical(solution.tensor) == pytest.approx(elements(theirs))
        expected = (at.time.timestamp, at.latitude, at.longitude, at.depth / 1000)
        assert (solution.time, solution.latitude, solution.longitude, solution.depth) == pytest.approx(
            expected, abs=1e-5
        )


def test_a_published_ndk_is_written_again_in_its_columns(tmp_path):
    path = SAMPLES / "ndk/tests/data/C200604092050A.ndk"
    write_catalogue(tmp_path, read_catalogue(path))
    ours, theirs = (file.read_text().splitlines() for file in (tmp_path / "catalogue.ndk", path))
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
    assert [rows(path) for path in tmp_path.iterdir()] == [[]]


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


def test_a_catalog_is_written_as_its_file_is(tmp_path):
    path = SAMPLES / "ndk/tests/data/C200604092050A.xml"
    write_catalogue(tmp_path / "file", read_catalogue(path))
    for source in (obspy.read_events(path), obspy.read_events(path)[0]):
        for name in write_catalogue(tmp_path / "object", source):
            assert (tmp_path / "object" / name).read_text() == (tmp_path / "file" / name).read_text()
    for source, message in ((obspy.read_events(), "has no moment tensor"), ([1], "got int")):
        with pytest.raises(InputError, match=message):
            write_catalogue(tmp_path / "object", source)
