"""Correlations of records with known delays, and with everything wrong that real ones have."""

import re
import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy.signal import correlate, lfilter

import pyfilo
from array_records import PLACES, SECONDS, START, delay, job, run, trace
from commands import MPIRUN, pyfilo_command
from folders import TESTS
from pyfilo.plugin_api import read_waveform
from pyfilo_dc import noise

pytestmark = pytest.mark.usefixtures("undrawn")


def test_with_everything_off_it_is_the_plain_correlation(tmp_path):
    run(job(tmp_path, band=[0.02, 2], rate=False, whiten=False, one_bit=False, detrend=False), tmp_path / "out")
    correlation = read_waveform(tmp_path / "out/correlations/A__C.sac")
    plain = correlate(trace("C").data, trace("A").data)[SECONDS * 10 - 101 : SECONDS * 10 + 100] / (SECONDS * 10)
    assert correlation.header["dist"] == pytest.approx(2.7)
    assert np.corrcoef(correlation.samples, plain)[0, 1] > 0.999
    assert correlation.samples.max() == pytest.approx(0.969 * 0.973 * plain.max(), rel=0.02)  # taper; overlap at 2.7 s


def test_faults_are_mended_counted_and_move_no_delay(tmp_path):
    whole, spiky = trace("B"), trace("D", rate=25, late=0.017)
    cuts = [(0, 150), (153, 420), (410, 1000), (1250, SECONDS)]  # a short gap, an overlap, a long gap
    pieces = [whole.slice(*(obspy.UTCDateTime(START + time) for time in cut)) for cut in cuts]
    spiky.data[25 * 250 :] += 1e6
    spiky.data[25 * 750] += 3e6
    dying = trace("C", rate=20, late=-0.02)
    dying.data[-20 * 300 :] = 7
    summary = run(job(tmp_path, {"B": pieces, "C": [dying], "D": [spiky]}, one_bit=False), tmp_path / "out")
    counts = {name: station["segments"] for name, station in summary["stations"].items()}
    assert [counts["B"][key] for key in ("used", "filled", "overlap", "absent", "gaps")] == [45, 1, 1, 2, 1]
    assert [counts["C"]["dead"], counts["C"]["shifted"], counts["D"]["glitch"]] == [3, 45, 2]
    for pair in ("AB", "AC", "AD", "CD"):
        assert delay(tmp_path / "out", pair) == pytest.approx(PLACES[pair[1]] - PLACES[pair[0]], abs=0.004)


def test_a_dead_station_and_a_broken_file_are_named(tmp_path):
    dead = trace("C")
    dead.data[:] = 0
    config = job(tmp_path, {"C": [dead]})
    (tmp_path / "records/broken.mseed").write_bytes(b"\0\1" * 500)
    warnings = " ".join(run(config, tmp_path / "out")["warnings"])
    assert "broken.mseed" in warnings
    assert "No segment of C" in warnings
    assert not list((tmp_path / "out/correlations").glob("*C*"))


@pytest.mark.parametrize("correct", [True, False])
def test_a_drifting_clock(tmp_path, correct):
    config = job(tmp_path, {"B": [trace("B", drift=1e-4)]}) | {"clock": {"correct": correct}}
    summary = run(config, tmp_path / "out")
    for station, truth in zip(summary["stations"].values(), [0, 8.64, 0, 0], strict=True):
        assert abs(station["drift_s_per_day"] - truth) < 3 * station["drift_error_s_per_day"] < 0.7
    assert re.search(r"drift: B \([^)]*\)\.", summary["warnings"][0])
    assert delay(tmp_path / "out", "AB") == pytest.approx(1 if correct else 1.24, abs=0.015)


def test_a_response_is_removed(tmp_path):
    pole, slow = -2 * np.pi * 0.3, trace("B", rate=50)
    decay = np.exp(pole / 50)  # a first-order low-pass, by the trapezoidal rule
    slow.data = lfilter([(1 - decay) / 2] * 2, [1, -decay], slow.data).astype(np.float32)
    config, stations = job(tmp_path, {"B": [slow]}), []
    for name, x in PLACES.items():
        poles, scale = ([pole], -pole) if name == "B" else ([], 1)
        response = Response.from_paz([], poles, 1e9, 0, "M/S", "COUNTS", 0, normalization_factor=scale)
        place = (0, x / 111.32, 0)
        stations.append(Station(name, *place, [Channel("BHZ", "", *place, 0, response=response)]))
    Inventory([Network("XX", stations)]).write(str(tmp_path / "array.xml"), "STATIONXML")
    config["input"]["stations"] = tmp_path / "array.xml"
    run(config, tmp_path / "out")
    config["correlation"]["response"] = False
    run(config, tmp_path / "raw")
    assert delay(tmp_path / "out", "AB") == pytest.approx(1, abs=0.01)
    assert delay(tmp_path / "raw", "AB") > 1.15


def test_an_sds_archive_on_two_ranks_gives_one_workers_files(tmp_path):
    run(job(tmp_path), tmp_path / "one")
    for name in PLACES:
        path = tmp_path / f"sds/2020/XX/{name}/BHZ.D/XX.{name}..BHZ.D.2020.258"
        path.parent.mkdir(parents=True)
        shutil.copy(tmp_path / f"records/{name}0.mseed", path)
    text = '[input]\nwaveforms = "sds"\nstations = "array.csv"\n'
    (tmp_path / "job.toml").write_text(text + "[correlation]\nsegment = 100\nband = [0.2, 1.2]\nmax_lag = 10\n")
    done = pyfilo_command("noise", "job.toml", "-o", "two", cwd=tmp_path, prefix=MPIRUN)
    assert "Traceback" not in done.stderr
    files = [[path.read_bytes() for path in sorted(tmp_path.glob(f"{name}/correlations/*"))] for name in ("one", "two")]
    assert len(files[0]) == 6
    assert files[0] == files[1]


def test_resuming_computes_only_what_is_lacking(tmp_path):
    config, output = job(tmp_path), tmp_path / "out"
    run(config, output)
    before, blocks = (output / "correlations/A__D.sac").read_bytes(), sorted((output / "blocks").iterdir())
    blocks[0].unlink()
    blocks[1].write_bytes(blocks[1].read_bytes()[:300])
    untouched = blocks[2].stat().st_mtime_ns
    with pytest.raises(pyfilo.InputError, match="--resume or --overwrite"):
        run(config, output)
    run(config, output, resume=True)
    assert (output / "correlations/A__D.sac").read_bytes() == before
    assert blocks[2].stat().st_mtime_ns == untouched
    config["correlation"]["one_bit"] = False
    with pytest.raises(pyfilo.InputError, match="one_bit changed"):
        run(config, output, resume=True)


def test_a_flipped_vertical_a_slow_station_a_mended_file_and_the_users_own_files(tmp_path):
    flipped, output = trace("B"), tmp_path / "out"
    flipped.data *= -1
    config = job(tmp_path, {"B": [flipped], "D": [trace("D", rate=2)]})
    rows = "".join(f"{name},{x},0,{-1 if name == 'B' else 1}\n" for name, x in PLACES.items())
    (tmp_path / "array.csv").write_text("station,x_km,y_km,vertical_polarity\n" + rows)
    output.mkdir()
    (output / "dispersion_authors.csv").touch()
    assert run(config, output)["stations"]["D"]["segments"]["slow"] == 48
    assert delay(output, "AB") == pytest.approx(1, abs=0.02)
    assert (output / "dispersion_authors.csv").exists()
    trace("B").write(str(tmp_path / "records/B0.mseed"), "MSEED")
    run(config, output, resume=True)
    assert abs(delay(output, "AB") - 1) > 0.3


def test_a_stored_block_of_format_1_is_resumed(tmp_path):
    stored = next((TESTS / "stored/v1/blocks").iterdir())
    config = job(tmp_path)
    (tmp_path / "out/blocks").mkdir(parents=True)
    copy = Path(shutil.copy(stored, tmp_path / "out/blocks"))
    written = copy.stat().st_mtime_ns
    run(config, tmp_path / "out", resume=True)
    assert copy.stat().st_mtime_ns == written
    assert delay(tmp_path / "out", "AD") == pytest.approx(4, abs=0.004)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("correlation", {"band": [1, 9]}, "Nyquist"),
        ("correlation", {"segment": 20000}, "no whole segment"),
        ("correlation", {"response": True}, "has no response"),
        ("dispersion", {"frequencies": [0.01, 1]}, "within the correlations' band"),
        ("dispersion", {"velocity": [100, 900]}, "km/s"),
        ("input", {"channels": "*X"}, "two stations"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, table, change, message):
    config = job(tmp_path)
    config[table] |= change
    with pytest.raises(pyfilo.InputError, match=message):
        noise(config, tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()
