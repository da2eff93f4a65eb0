"""The job: catalogues, folders, objects in place of files, and bad input."""

import json
import tempfile

import obspy
import pytest

import pyfilo
from pyfilo import InputError
from pyfilo.source import kagan_angle
from pyfilo_cmt import cmt, write_catalogue
from whole_space import (
    DELAY,
    ORIGIN,
    THRUST,
    config_for,
    job,
    stream,
)


def test_a_catalogue_goes_on_past_failures_and_keeps_poor_fits_out(tmp_path, undrawn):
    config = job(tmp_path, noise=0.1, search={"radius": 21, "widen": False})
    first = cmt(config, tmp_path / "first")
    rows = [f"{obspy.UTCDateTime(ORIGIN + later)},0,135,10" for later in (0, 250, 9000)]
    (tmp_path / "events.csv").write_text("\n".join(["time,latitude,longitude,depth", *rows]))
    config |= {
        "event": None,
        "compare": tmp_path / "first",
        "input": config["input"] | {"events": tmp_path / "events.csv"},
    }
    good, poor, failed = cmt(config, tmp_path / "all", workers=1)["events"]
    assert (good["mw"], good["in_catalogue"], poor["in_catalogue"]) == (first["mw"], True, False)
    assert "no record at the event's time" in failed["failure"]
    (event,) = obspy.read_events(tmp_path / "all/catalogue.xml")
    assert event.preferred_magnitude().mag == pytest.approx((16 - 9.1) / 1.5, abs=0.01)
    assert "Beside other runs" in (tmp_path / "all/events" / good["name"] / "report.html").read_text()
    with pytest.raises(InputError, match="already holds"):
        cmt(config, tmp_path / "all", workers=1)
    with pytest.raises(InputError, match="fewer than three"):
        cmt(job(tmp_path, selection={"distance": [0, 1]}), tmp_path / "first", overwrite=True)
    assert json.loads((tmp_path / "first/summary.json").read_text())["mw"] == first["mw"]
    assert kagan_angle(list(first["tensor_n_m"].values()), THRUST) < 1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"filter": {"window": 15}}, "window ends before the surface waves"),
        ({"filter": {"window": 150}}, "shorten filter.window"),
        ({"filter": {"band": [25, 100]}}, "band is in Hz"),
        ({"filter": {"band": [0.1, 0.3]}}, "where the Green's functions are valid"),
        ({"input": {"unit": None}}, "give input.unit"),
        ({"input": {"quantity": None}}, "give input.quantity"),
        ({"input": {"filtered": True}}, "filtered records must be"),
        ({"input": {"quantity": "counts"}}, "no response"),
        ({"event": {"latitude": 5}}, "nearest node is"),
        ({"search": {"depth": 2}}, "no node in rock"),
        ({"search": {"shifts": {"XX.A": 1}}}, "without its network"),
        ({"selection": {"exclude": ["Q"]}}, "no station"),
        ({"greens": {"kind": "cbs"}}, "cps"),
        ({"greens": {"kind": "cps", "file": "x"}}, "unknown key 'file'.*files"),
        ({"greens": {"kind": "cps", "files": "x"}}, "greens.quantity: this key is required"),
    ],
)
def test_bad_input_is_explained(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        pyfilo.check(job(tmp_path, **tables))


def test_a_catalogue_that_fails_whole_leaves_the_earlier_results(tmp_path, undrawn):
    config, out = job(tmp_path, input={"events": tmp_path / "events.csv"}), tmp_path / "out"
    del config["event"]

    def run(*times):
        rows = "".join(f"2020-09-13T{time},0,135,10\n" for time in times)
        (tmp_path / "events.csv").write_text("time,latitude,longitude,depth\n" + rows)
        return cmt(config, out, workers=1, overwrite=True)

    run("12:26:40", "12:26:41")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match="earlier results are kept"):
        run("01:00:00", "02:00:00")
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    run("12:26:40", "02:00:00")
    assert sorted(path.parts[-2:] for path in out.glob("events/*/*")) == [
        ("20200913T122640", name) for name in ("report.html", "result.npz")
    ]


def obspy_event(later=0):
    origin = obspy.core.event.Origin(time=obspy.UTCDateTime(ORIGIN + later), latitude=0, longitude=135, depth=10e3)
    return obspy.core.event.Event(origins=[origin])


def test_objects_give_what_files_give_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    config = job(tmp_path, noise=0.1, search={"radius": 21, "widen": False, "bootstrap": 5})
    from_files, waveforms = cmt(config), obspy.read(tmp_path / "*.sac")
    untouched, empty = waveforms.copy(), tmp_path / "empty"
    empty.mkdir()
    monkeypatch.chdir(empty)
    monkeypatch.setattr(tempfile, "tempdir", str(empty / "absent"))
    config["input"]["waveforms"] = waveforms
    catalog = obspy.Catalog([obspy_event()])
    for changes in (
        {"event": obspy_event()},
        {"event": catalog},
        {"event": config["event"] | {"time": obspy.UTCDateTime(ORIGIN)}},
        {"event": None, "input": config["input"] | {"events": catalog}},
    ):
        assert cmt(config | changes)["events"] == from_files["events"]
    assert waveforms == untouched
    assert not list(empty.iterdir())
    assert capsys.readouterr() == ("", "")
    with pytest.raises(InputError, match="holds 2 events"):
        cmt(config | {"event": obspy.Catalog([obspy_event(), obspy_event(9)])})


def test_its_own_catalogues_start_the_search_from_the_hypocentre(tmp_path):
    config = config_for(stream(), search={"radius": 21, "widen": False})
    first = cmt(config)
    assert first["centroid_delay_s"] == DELAY
    for name in write_catalogue(tmp_path, first):
        again = cmt(config | {"event": None, "input": config["input"] | {"events": tmp_path / name}})
        assert (again["origin_time_s"], again["latitude"], again["mw"]) == (ORIGIN, first["latitude"], first["mw"])


def test_an_earlier_result_is_shown_beside_this_one():
    config = config_for(stream(), search={"radius": 0})
    earlier = cmt(config)
    (run,) = cmt(config | {"compare": earlier}).inversion().other_runs
    assert run.solution.mw == pytest.approx(earlier["mw"])
    assert run.by_depth.tolist() == earlier["by_depth"]


def test_a_catalogue_that_fails_whole_raises_without_a_folder():
    config = config_for(stream(), input={"events": obspy.Catalog([obspy_event(9000), obspy_event(9900)])})
    with pytest.raises(InputError, match=r"every event failed\. The first: .*no record at the event's time"):
        cmt(config | {"event": None}, workers=1)
