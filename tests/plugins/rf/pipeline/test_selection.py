import numpy as np
import obspy
import pytest

import pyfilo
from pyfilo.plugin_api import read_events, read_waveform, write_sac
from pyfilo.records import find_recordings
from teleseisms import inputs, radial, rewrite, run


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


def test_slow_records_do_not_set_the_interval(seafloor, tmp_path):
    rewrite(seafloor, tmp_path, lambda number, stream: number < 2 and stream.resample([1, 5][number], window=None))
    _, rows = run({"input": inputs(tmp_path)}, tmp_path / "mixed")
    assert ["too slowly" in row["reason"] for row in rows if row["reason"]] == [True]
    run({"input": inputs(seafloor)}, tmp_path / "even")
    ours, even = (read_waveform(tmp_path / one / f"traces/{rows[1]['event']}.radial.sac") for one in ("mixed", "even"))
    assert ours.dt == 0.05
    assert np.corrcoef(ours.samples, even.samples)[0, 1] > 0.98
