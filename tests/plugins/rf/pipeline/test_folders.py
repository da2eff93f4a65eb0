import pytest

import pyfilo
import pyfilo_hk
import pyfilo_rf
from teleseisms import SEDIMENT, TABLE, contents, inputs, rewrite, run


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
