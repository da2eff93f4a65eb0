import csv
import shutil

import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import pyfilo
import pyfilo_hk
import pyfilo_rf
from commands import edit, pyfilo_command
from folders import TESTS
from problems import borehole, ladder_of
from pyfilo.plugin_api import ModelBatch, Site, load_data, read_events, read_stations, read_waveform, write_sac
from pyfilo.records import find_recordings
from pyfilo_examples._earthquakes import write_records

SEAFLOOR = pyfilo.LayeredModel([3, 0], [2.6, 3.6], [1.2, 2], [2, 2.3], water_depth=3)
LAND = pyfilo.LayeredModel([30, 0], [6.2, 7.9], [3.5, 4.4], [2.8, 3.3])
SEDIMENT = {"vp": 2.6, "thickness": (2, 4), "vp_vs": (1.8, 2.6)}
TABLE = "station,latitude,longitude,azimuth,azimuth_2,vertical_polarity,start,end\n"


@pytest.fixture(scope="module")
def seafloor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seafloor")
    write_records(folder, SEAFLOOR, events=8, azimuth=217)
    (folder / "known.csv").write_text(TABLE + "OBS1,32,132,217,,,,\n")
    return folder


def inputs(folder, stations="known.csv", **more):
    return {"waveforms": folder / "records", "stations": folder / stations, "events": folder / "events.csv"} | more


def run(config, folder):
    summary = pyfilo_rf.process(config, folder, workers=1, overwrite=True)
    return summary, list(csv.DictReader((folder / "events.csv").read_text().splitlines()))


def radial(config, folder):
    run(config, folder)
    return read_waveform(folder / "stack_radial.sac").samples


def rewrite(source, folder, change):
    shutil.copytree(source, folder, dirs_exist_ok=True)
    for number, path in enumerate(sorted((folder / "records").iterdir())):
        stream = obspy.read(path)
        for trace in stream:
            trace.data = trace.data.astype(float)
        change(number, stream)
        stream.write(path, "MSEED", encoding="FLOAT64")


def turn(stream, angle, codes=("BH1", "BH2")):
    first, second = (stream.select(channel=code)[0] for code in ("BH1", "BH2"))
    turned = (first.data + 1j * second.data) * np.exp(-1j * np.radians(angle))
    first.data, second.data = turned.real.copy(), turned.imag.copy()
    first.stats.channel, second.stats.channel = codes


def test_any_orientation_gives_the_result_of_zne(seafloor, tmp_path):
    def redeploy(number, stream):
        if number >= 4:
            turn(stream, 100)
            stream.select(channel="BHZ")[0].data *= -1
            stream.select(channel="BH2")[0].data *= -1

    rewrite(seafloor, tmp_path / "zne", lambda _, stream: turn(stream, -217, ("BHN", "BHE")))
    rewrite(seafloor, tmp_path / "odd", redeploy)
    epochs = "OBS1,32,132,{},,,,2020-10-20\nOBS1,32,132,{},{},-1,2020-10-20,\n"
    (tmp_path / "odd/known.csv").write_text(TABLE + epochs.format(217, 317, 227))
    expected = radial({"input": inputs(tmp_path / "zne", "stations.csv")}, tmp_path / "a")
    for folder in (seafloor, tmp_path / "odd"):
        np.testing.assert_allclose(radial({"input": inputs(folder)}, tmp_path / "b"), expected, atol=1e-5)
    (tmp_path / "odd/unknown.csv").write_text(TABLE + epochs.format("", "", ""))
    rows = pyfilo_rf.orient({"input": inputs(tmp_path / "odd", "unknown.csv")}, tmp_path / "found")
    found = [[row["azimuth_deg"], row["azimuth_2_deg"]] for row in rows]
    np.testing.assert_allclose(found, [[217, 307], [317, 227]], atol=4)
    assert (
        np.corrcoef(
            radial({"input": inputs(tmp_path / "odd", tmp_path / "found/stations.csv")}, tmp_path / "c"), expected
        )[0, 1]
        > 0.99
    )


@pytest.mark.parametrize("azimuth", [37, 217, 359])
def test_a_hidden_rotation_is_recovered_with_no_ambiguity(seafloor, tmp_path, azimuth):
    rewrite(seafloor, tmp_path, lambda _, stream: turn(stream, azimuth - 217))
    [row] = pyfilo_rf.orient({"input": inputs(tmp_path, "stations.csv")}, tmp_path / "out")
    assert abs((row["azimuth_deg"] - azimuth + 180) % 360 - 180) < min(3, row["error_95_deg"])


def test_every_dropped_event_has_its_reason(seafloor, tmp_path):
    def spoil(number, stream):
        start = stream[0].stats.starttime
        if number == 0:
            stream.remove(stream.select(channel="BH2")[0])
        elif number == 1:
            stream.cutout(start + 590, start + 615)
        elif number == 2:
            stream.select(channel="BHZ")[0].data[:] = 7
        elif number == 3:
            stream.select(channel="BHZ")[0].data += np.random.default_rng(0).normal(0, 1e4, 72_000)
        elif number == 4:  # in two pieces that meet in the signal, as continuous files do
            stream.traces = [*stream.slice(endtime=start + 620), *stream.slice(start + 620.05)]

    rewrite(seafloor, tmp_path, spoil)
    (tmp_path / "records/notes.txt").write_text("hello")
    with (tmp_path / "events.csv").open("a") as file:
        file.write("2021-01-01T00:00:00Z,0,80,10,5.0\n2021-01-02 00:00,33,133,10,7\n2021/01/03,0,80,10,7\n")
    summary, rows = run({"input": inputs(tmp_path)}, tmp_path / "out")
    reasons = ["components 1, Z", "gap", "Z is flat", "SNR", *[""] * 4, "magnitude 5", "distance", "no records"]
    assert [
        reason in row["reason"] and bool(reason) == bool(row["reason"])
        for reason, row in zip(reasons, rows, strict=True)
    ] == [True] * 11, rows
    assert "notes.txt" in summary["warnings"][0]
    with pytest.raises(pyfilo.InputError, match=r"no event is left.*pyfilo orient"):
        run({"input": inputs(seafloor, "stations.csv")}, tmp_path / "none")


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


def test_sac_headers_alone(seafloor, tmp_path):
    for event, path in zip(read_events(seafloor / "events.csv"), sorted((seafloor / "records").iterdir()), strict=True):
        for trace in obspy.read(path):
            azimuth, incidence = {"Z": (0, 0), "1": (217, 90), "2": (307, 90)}[trace.id[-1]]
            sac = obspy.io.sac.SACTrace.from_obspy_trace(trace)
            header = {"stla": 32, "stlo": 132, "evla": event.latitude, "evlo": event.longitude, "evdp": 30_000}
            for name, value in (header | {"cmpaz": azimuth, "cmpinc": incidence, "o": sac.b}).items():
                setattr(sac, name, value)
            sac.write(str(tmp_path / f"{path.stem}.{trace.id}.sac"))
    ours = radial({"input": {"waveforms": tmp_path / "*.sac"}}, tmp_path / "a")
    np.testing.assert_allclose(ours, radial({"input": inputs(seafloor)}, tmp_path / "b"), atol=3e-3)


def test_real_land_records_agree_with_the_rf_package(shared, tmp_path):
    import rf

    folder = shared / "real/land-pb01-raw"
    files = {"waveforms": "example_data.mseed", "stations": "example_inventory.xml", "events": "example_events.xml"}
    settings = {"band": [0.05, 2], "records": [-50, 150], "gauss": 0.56 * np.pi * 2**0.5}
    config = {
        "input": {key: folder / name for key, name in files.items()},
        "select": {"snr": 0},
        "deconvolution": settings,
    }
    rows = [row for row in run(config, tmp_path)[1] if row["status"] == "kept"]
    geometry = np.array(
        [[row[key] for key in ("distance_deg", "back_azimuth_deg", "slowness_s_km")] for row in rows], float
    ).T
    np.testing.assert_allclose(geometry[0], [46.1, 39.3, 47.1, 45.1, 30.5, 34.2, 47.9], atol=0.06)
    np.testing.assert_allclose(geometry[1], [325.0, 248.6, 149.2, 325.7, 334.1, 333.6, 69.1], atol=0.06)
    np.testing.assert_allclose(geometry[2], [0.0704, 0.0751, 0.0699, 0.0709, 0.0794, 0.0776, 0.0697], atol=1e-4)
    records = obspy.read(folder / files["waveforms"])

    def waveforms(starttime, endtime, **_):
        return records.slice(starttime, endtime).copy()

    theirs = []
    metadata = obspy.read_events(folder / files["events"]), obspy.read_inventory(folder / files["stations"])
    for stream in rf.iter_event_data(*metadata, waveforms, request_window=(-50, 150)):
        stream.detrend().filter("bandpass", freqmin=0.05, freqmax=2, corners=2, zerophase=True)
        stream.rf(rotate="NE->RT", deconvolve="iterative", gauss=0.56, winsrc=(-50, 150, 5))
        theirs.append(stream.select(component="R").trim2(-5, 30, "onset")[0].data)
    ours, theirs = read_waveform(tmp_path / "stack_radial.sac").samples, np.mean(theirs, axis=0)
    print(f"correlation {np.corrcoef(ours, theirs)[0, 1]:.3f}, peaks {ours.max():.3f} and {theirs.max():.3f}")
    assert np.corrcoef(ours, theirs)[0, 1] > 0.95
    assert ours.max() == pytest.approx(theirs.max(), rel=0.15)
    assert read_stations(folder / files["stations"])[0].orientations["BHE"] == (90, 0)


def test_real_seafloor_records(shared, tmp_path):
    summary = pyfilo_rf.process(TESTS / "real/f012-rf.toml", tmp_path, workers=2)
    assert summary["water_delay_s"] == pytest.approx(3.9, abs=0.1)
    found = []
    for name, window, sign in (("vertical", (2, 10), 1), ("radial", (0, 10), -1), ("radial", (6, 10), 1)):
        trace, error = (read_waveform(tmp_path / f"stack_{name}{end}.sac").cut(*window) for end in ("", "_error"))
        peak = np.argmax(sign * trace.samples)
        assert sign * trace.samples[peak] > 3 * error.samples[peak]
        found.append(trace.time[peak])
    print(summary["water_delay_s"], summary["kept"], found)
    np.testing.assert_allclose(found, [3.9, 3.4, 7.05], atol=0.1)


def test_several_stations_and_the_check_of_both_configs(seafloor, tmp_path):
    def add_a_station(number, stream):
        for trace in stream.copy() if number else ():
            trace.stats.station = "<b>"
            stream.append(trace)

    rewrite(seafloor, tmp_path, add_a_station)
    (tmp_path / "known.csv").write_text(TABLE + "OBS1,32,132,217,,,,\n<b>,32,132,217,,,,\n")
    summary = pyfilo_rf.process({"input": inputs(tmp_path)}, tmp_path / "out", workers=1)
    assert {name: one["kept"] for name, one in summary["stations"].items()} == {"<b>": 7, "OBS1": 8}
    assert (tmp_path / "out/stations/_b_/stack_radial.sac").exists()
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    assert pyfilo.check({"input": inputs(tmp_path), "select": {"snr": 1e3}})[1].startswith("OBS1: 0 of 8")
    assert pyfilo.check({"input": inputs(tmp_path), "rayleigh": {}})[0].startswith("<b>: 7 of 8")
    with pytest.raises(pyfilo.InputError, match="did you mean 'gauss'"):
        pyfilo.check({"input": inputs(tmp_path), "deconvolution": {"gaus": 1}})
    with pytest.raises(pyfilo.InputError, match="replace the job's input"):
        pyfilo_rf.process({"input": inputs(tmp_path)}, tmp_path, overwrite=True)
    with pytest.raises(pyfilo.InputError, match=r"2 station.*out/stations/OBS1"):
        pyfilo_hk.stack(tmp_path / "out", **SEDIMENT)
    (tmp_path / "out/stations/OBS1/notes.txt").write_text("mine")
    run({"input": inputs(tmp_path, station="OBS1")}, tmp_path / "out")
    assert [path.name for path in (tmp_path / "out/stations").rglob("*")] == ["OBS1", "notes.txt"]


def test_a_station_with_no_event_left_is_warned_of(seafloor, tmp_path):
    def add_a_station(_, stream):
        for trace in stream.copy():
            trace.stats.station = "LOST"
            stream.append(trace)

    rewrite(seafloor, tmp_path, add_a_station)
    (tmp_path / "known.csv").write_text(TABLE + "OBS1,32,132,217,,,,\n")
    summary = pyfilo_rf.process({"input": inputs(tmp_path)}, tmp_path / "out", workers=1)
    [warning] = summary["stations"]["LOST"]["warnings"]
    assert "No event is left at LOST. For example: the station has no position" in warning
    assert warning in (tmp_path / "out/report.html").read_text()


def contents(folder):
    return {
        path: path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and "failed_run" not in path.parts
    }


@pytest.mark.parametrize("date", ["none", "1970"])
@pytest.mark.parametrize("name", ["{event}.{letter}", "{event}/BH{letter}.sac", "{event}.BH{letter}.00.sac"])
def test_undated_files_pair_by_folder_and_stem(tmp_path, name, date):
    for event, letters in {"a": "Z", "b": "R", "c": "RZ", "d": "RZ"}.items():
        for letter in letters:
            path = tmp_path / name.format(event=event, letter=letter)
            path.parent.mkdir(exist_ok=True)
            year = -12345 if date == "none" else 1970
            write_sac(path, np.arange(100.0), 0.1, 0, kcmpnm=f"BH{letter}", kevnm=event, nzyear=year)
    [arrivals] = find_recordings([tmp_path])[0].values()
    assert ["".join(trace.header["kevnm"] for trace in one.traces) for one in arrivals] == ["a", "b", "cc", "dd"]
    assert [(one.name[0], one.fault) for one in arrivals] == [(event, "") for event in "abcd"]


@pytest.mark.parametrize("prefix", ["", 60 * "x"])
def test_a_folder_per_event_gives_each_its_own_files(tmp_path, prefix):
    rng = np.random.default_rng(0)
    for event, day in (("a", 0), ("b", 1), ("c", 2), ("copy", 2)):
        (folder := tmp_path / "in" / f"{prefix}{event}").mkdir(parents=True)
        for letter in "ZR":
            header = {"epoch_time": 1.6e9 + 86400 * day, "o": 0, "gcarc": 60, "baz": 10}
            write_sac(folder / f"STA.BH{letter}.sac", rng.standard_normal(1500), 0.1, 0, **header)
    config = {"input": {"waveforms": tmp_path / "in", "onset": 50, "slowness": 0.06}, "select": {"snr": 0}}
    summary, rows = run(config, tmp_path / "out")
    assert summary["kept"] == len(list((tmp_path / "out/traces").iterdir())) == 3
    assert "same name or origin" in rows[3]["reason"]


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


def test_orient_keeps_what_it_cannot_measure(seafloor, tmp_path):
    rows = ["OBS1,32,132,10,280,-1,,2020-01-01", "OBS1,32,132,,,,2020-01-01,2021-01-01"]
    rows += ["OBS1,32,132,20,,,2021-01-01,", "OBS2,33,133,30,,,,"]
    (tmp_path / "given.csv").write_text(TABLE + "\n".join(rows))
    (tmp_path / "events.csv").write_text((seafloor / "events.csv").read_text() + "2021-06-01,0,80,10,7\n")
    pyfilo_rf.orient(
        {"input": inputs(seafloor, tmp_path / "given.csv", events=tmp_path / "events.csv")}, tmp_path / "a"
    )
    given, written = read_stations(tmp_path / "given.csv"), read_stations(tmp_path / "a/stations.csv")
    assert written.pop(1).orientations["1"][0] == pytest.approx(217, abs=3)
    del given[1]
    assert [(one.station, one.start, one.end, one.orientations) for one in written] == [
        (one.station, one.start, one.end, one.orientations) for one in given
    ]


@pytest.mark.parametrize(("job", "table"), [("process", "select"), ("orient", "rayleigh")])
def test_a_failed_run_leaves_the_earlier_results_whole(seafloor, tmp_path, job, table):
    job, config = getattr(pyfilo_rf, job), {"input": inputs(seafloor)}
    options = {"overwrite": True} | ({"workers": 1} if table == "select" else {})
    job(config, tmp_path, **options)
    before = contents(tmp_path)
    with pytest.raises(pyfilo.InputError, match=r"earlier results stay.*failed_run.*magnitude"):
        job(config | {table: {"magnitude": [8, 9]}}, tmp_path, **options)
    assert contents(tmp_path) == before
    assert "magnitude 6.5" in (tmp_path / "failed_run/report.html").read_text()
    job(config, tmp_path, **options)
    assert not (tmp_path / "failed_run").exists()


def test_hk_does_not_replace_the_results_that_it_reads(seafloor, tmp_path):
    run({"input": inputs(seafloor)}, tmp_path)
    before = contents(tmp_path)
    for files in (tmp_path, tmp_path / "traces/*.radial.sac"):
        with pytest.raises(pyfilo.InputError, match="the job's input"):
            pyfilo_hk.stack(files, tmp_path, **SEDIMENT, overwrite=True)
    assert contents(tmp_path) == before


def test_check_applies_the_selection_of_each_command(seafloor):
    assert "0 of 8" in pyfilo.check({"input": inputs(seafloor), "rayleigh": {"max_depth": 10}})[0]
    orient, rf, warning = pyfilo.check({"input": inputs(seafloor, "stations.csv")})
    assert orient.startswith("OBS1, for pyfilo orient: 8 of 8")
    assert rf.startswith("OBS1, for pyfilo rf: 0 of 8")
    assert "no [water]" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deconvolution": {"gauss": 20}}, "gauss at most 16"),
        ({"deconvolution": {"cosine": 9}}, "cosine at most 8 Hz"),
        ({"water": {"band": [9, 12]}}, "usable only below 8 Hz"),
        ({"water": {"delay": 30}}, "records three times as long$"),
        ({"select": {"snr_window": 0.01}}, "snr_window .* at least 0.2"),
    ],
)
def test_limits_of_the_records_are_named_by_check_and_by_the_run(seafloor, tmp_path, change, message):
    config = {"input": inputs(seafloor)} | change
    for job in (pyfilo.check, lambda config: run(config, tmp_path)):
        with pytest.raises(pyfilo.InputError, match=message):
            job(config)
    assert not list(tmp_path.iterdir())


def test_slow_records_do_not_set_the_interval(seafloor, tmp_path):
    rewrite(seafloor, tmp_path, lambda number, stream: number < 2 and stream.resample([1, 5][number], window=None))
    _, rows = run({"input": inputs(tmp_path)}, tmp_path / "mixed")
    assert ["too slowly" in row["reason"] for row in rows if row["reason"]] == [True]
    run({"input": inputs(seafloor)}, tmp_path / "even")
    ours, even = (read_waveform(tmp_path / one / f"traces/{rows[1]['event']}.radial.sac") for one in ("mixed", "even"))
    assert ours.dt == 0.05
    assert np.corrcoef(ours.samples, even.samples)[0, 1] > 0.98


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
