"""``pyfilo envelope``, from files to results."""

import json

import numpy as np
import obspy
import pytest

import pyfilo
from commands import pyfilo_command
from pyfilo import InputError
from pyfilo_envelope import envelope, stf
from tremors import TIME, bell, rows_of, tone, write_station

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def records(tmp_path):
    return write_station(tmp_path / "in", "A", tone(2 * bell(20, 4)), 8.0)


def test_the_command_keeps_names_as_text_and_reads_its_own_envelopes(records, tmp_path):
    for index, name in enumerate(["<script>", "=1+1", "../x", "_._x", "$\\a$"]):
        write_station(records, name, tone(bell(25, 5)), 10.0 + index, file=index + 1)
    done = pyfilo_command("envelope", "in", "--band", 1, 5, "-o", "out", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    rows = rows_of(tmp_path / "out/durations.csv")
    assert list(rows[0])[:3] == ["station", "peak", "half_value_width_s"]
    assert [row["station"] for row in rows] == ["A", "<script>", "'=1+1", "../x", "_._x", "$\\a$"]
    assert float(rows[0]["peak_delay_s"]) == pytest.approx(20 - 10 / 3.5, abs=0.05)
    assert "<script>" not in (tmp_path / "out/report.html").read_text()
    assert len(list(tmp_path.glob("out/envelopes/*"))) == len(list(tmp_path.rglob("*.ENV.sac"))) == 6
    again = envelope(tmp_path / "out/envelopes", tmp_path / "again")["stations"]
    for key in ("peak", "half_value_width_s", "peak_delay_s"):
        assert [row[key] for row in again] == pytest.approx([float(row[key]) for row in rows], rel=1e-5)


def test_gaps_are_marked_and_whatever_is_left_out_has_its_reason(records, tmp_path):
    for name, gap in (("EARLY", -10), ("PEAK", 20)):
        write_station(records, name, np.where(abs(TIME - gap) < 1, np.nan, tone(bell(20, 4))))
    write_station(records, "DEAD", np.zeros((3, TIME.size)))
    write_station(records, "SHORT", np.array(tone(1.0))[:, :10])
    write_station(records, "TWICE", tone(bell(20, 4)))
    write_station(records, "TWICE", tone(bell(30, 4)), file="other")
    (records / "notes.txt").write_text("serviced in May")
    summary = envelope(records, tmp_path / "out")
    rows, why = {row["station"]: row for row in summary["stations"]}, dict(summary["left_out"])
    assert rows["EARLY"]["half_value_width_s"] == pytest.approx(rows["A"]["half_value_width_s"])
    assert rows["EARLY"]["gap_s"] == pytest.approx(2, abs=0.1)
    assert [name for name, row in rows.items() if row["cut_short"]] == ["PEAK"]
    assert set(why) == {"DEAD", "SHORT", "TWICE", "notes.txt"}
    assert "constant" in why["DEAD"]
    assert "overlaps" in why["TWICE"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (5, 1)}, "band: the first number"),
        ({"band": (1, 20)}, "Nyquist frequency is 12.5 Hz; lower the band"),
        ({"smooth": 0}, "smooth"),
        ({"ready": True}, "no envelope"),
        ({"window": (500, 600)}, "check window"),
        ({"distance": (50, 60)}, "8 km, is outside"),
        ({"channels": "*X"}, "Check station and channels"),
        ({"event": 2}, "give that as events"),
        ({"compare": "nowhere"}, "no file matches"),
    ],
)
def test_bad_input_writes_nothing(records, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        envelope(records, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_results_are_replaced_only_on_request_and_inputs_never(records, tmp_path):
    out = tmp_path / "out"
    late = write_station(tmp_path / "late", "A", tone(bell(22, 4)))
    assert envelope(records, out, compare=late)["comparison"][0]["shift_s"] == pytest.approx(-2)
    with pytest.raises(InputError, match="--overwrite"):
        envelope(records, out)
    with pytest.raises(InputError, match="mix with the input"):
        envelope(out / "envelopes", out, overwrite=True)
    envelope(records, out, overwrite=True)
    assert not (out / "comparison.csv").exists()


def test_a_simulation_is_read_as_its_sac_files_are(tmp_path):
    config = {
        "grid": {"x": [-1, 3], "y": [-1, 1], "bottom": 2.0, "spacing": 0.25, "absorber": 8},
        "time": {"duration": 6.0, "start": -1.0},
        "model": {"layer": [{"top": 0.5, "density": 2.5, "vp": 4.0, "vs": 2.3}]},
        "source": [{"x": 0, "y": 0, "depth": 1.2, "magnitude": 2, "strike": 20, "dip": 40, "rake": 70, "duration": 2}],
        "station": [{"name": "NEAR", "x": 0.5, "y": 0.2}, {"name": "FAR", "x": 2.5, "y": 0.0}],
        "output": {"quantities": ["velocity", "pressure", "displacement"]},
    }
    run = tmp_path / "run"
    pyfilo.simulate(config, run)
    whole = envelope(run, tmp_path / "a", band=(0.4, 1.4), compare=run / "velocity")
    files = envelope(run / "velocity", tmp_path / "b", band=(0.4, 1.4))
    for key in ("peak", "half_value_width_s", "peak_delay_s", "distance_km", "azimuth_deg"):
        assert [row[key] for row in whole["stations"]] == pytest.approx([row[key] for row in files["stations"]], 1e-4)
    assert whole["models"]["velocity"]["median_correlation"] == pytest.approx(1)
    assert any("resolves only 1 Hz" in text for text in whole["warnings"])
    for quantity, message in (("pressure", "no ground motion"), ("displacement", "give velocity")):
        with pytest.raises(InputError, match=message):
            envelope(run / quantity, tmp_path / "c", band=(0.4, 1.4))
    (run / "summary.json").write_text(json.dumps({}))
    with pytest.raises(InputError, match="run that again"):
        envelope(run, tmp_path / "c")


def test_kilauea_matches_its_author_and_not_its_neighbours(shared, tmp_path):
    stem = f"{shared}/real/tremor-cascadia-kilauea/kilauea_short_"
    recipe = {"band": (0, 12.5), "method": "hilbert", "smooth": 5}
    summary = envelope(stem + "filtered.mseed", tmp_path, stations=stem + "stations.xml", unit="unknown", **recipe)
    assert {row["unit"] for row in summary["stations"]} == {"unknown"}
    theirs = obspy.read(stem + "envelope.mseed")
    ours = [obspy.read(tmp_path / f"envelopes/{trace.stats.station}.ENV.sac")[0] for trace in theirs]
    ours = [np.interp(theirs[0].times("timestamp"), trace.times("timestamp"), trace.data) for trace in ours]
    matrix = np.corrcoef(ours, [trace.data for trace in theirs])[:14, 14:]
    assert np.median(matrix.diagonal()) > 0.97
    assert np.median(matrix[~np.eye(14, dtype=bool)]) < 0.93


def test_cascadias_ready_envelopes_give_a_shape_alone(shared, tmp_path):
    stem = f"{shared}/real/tremor-cascadia-kilauea/cascadia_short_"
    records = {"waveforms": stem + "envelope.mseed", "stations": stem + "stations.xml", "ready": True}
    source = {"latitude": 47.994, "longitude": -122.964, "depth": 33}
    summary = stf({"records": records, "source": source}, tmp_path)
    assert np.isnan(summary["moment_n_m"])
    assert any("only the shape" in text for text in summary["warnings"])
    assert len(summary["stations"]) + len(summary["left_out"]) == 19
    assert min(abs(summary["conventional"]["peak_time_s"] + 15 - burst) for burst in (230, 480, 550, 680)) < 20
    time, shape = np.loadtxt(tmp_path / "stf.csv", delimiter=",", skiprows=1).T
    assert np.trapezoid(shape, time) == pytest.approx(1, rel=1e-3)


def test_german_earthquakes_from_counts_rank_as_their_codas_do(shared, tmp_path):
    stem = f"{shared}/real/local-quakes-grsn/example_"
    metadata = {"stations": stem + "inventory.xml", "events": stem + "events.xml"}
    records = {"waveforms": stem + "data.mseed"} | metadata
    energies = [stf({"records": records | {"event": n}}, tmp_path / str(n))["radiated_energy_j"] for n in range(1, 6)]
    assert list(np.argsort(energies)[:1:-1] + 1) == [3, 5, 2]  # qopen's Mw are 4.24, 4.79, 5.26, 4.24 and 4.86
    ours = envelope(stem + "data.mseed", tmp_path / "one", event=3, station="BFO", **metadata)["stations"][0]
    stream = obspy.read(stem + "data.mseed").select(station="BFO")
    stream = obspy.Stream([trace for trace in stream if trace.stats.starttime.date.isoformat() == "2003-02-22"])
    stream.remove_response(obspy.read_inventory(metadata["stations"]))
    power = sum(trace.data**2 for trace in stream.filter("bandpass", freqmin=1, freqmax=5, zerophase=True))
    assert ours["peak"] == pytest.approx(np.convolve(power, np.ones(20) / 20).max() ** 0.5, rel=0.02)
    with pytest.raises(InputError, match=r"set event to .* 2 \(2002-07-22"):
        envelope(stem + "data.mseed", tmp_path / "all", **metadata)
    with pytest.raises(InputError, match="days; pick an event"):
        envelope(stem + "data.mseed", tmp_path / "all")


def test_compared_records_take_the_input_s_components_and_unit(tmp_path):
    rows = [tone(bell(20, 2))[0], *tone(bell(40, 8))[1:]]
    write_station(tmp_path / "in", "A", rows[:1], kuser0=None)
    write_station(tmp_path / "bare", "A", rows, kuser0=None)
    write_station(tmp_path / "stated", "A", 1e-9 * np.array(rows))
    summary = envelope(tmp_path / "in", tmp_path / "out", unit="nm/s", compare=[tmp_path / "bare", tmp_path / "stated"])
    assert [row["correlation"] for row in summary["comparison"]] == pytest.approx([1, 1])
    assert [row["peak"] / summary["stations"][0]["peak"] for row in summary["comparison"]] == pytest.approx([1, 1])


def test_what_sac_says_a_record_is_counts(tmp_path):
    """Velocity has lost its response already, and the others are not velocity. One bad response stops no other."""
    from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station

    response = Response(instrument_sensitivity=InstrumentSensitivity(1e9, 1, "M/S", "COUNTS"))
    channels = [Channel(f"BH{letter}", "", 0, 0, 0, 0, response=response) for letter in "ZNE"]
    kinds = {"COUNTS": None, "DISP": "idisp", "VEL": "ivel", "ACC": "iacc"}
    stations = [Station(name, 0, 0, 0, channels) for name in kinds]
    odd = Response(instrument_sensitivity=InstrumentSensitivity(1, 1, "V", "COUNTS"))
    stations.append(Station("VOLTS", 0, 0, 0, [Channel("BHZ", "", 0, 0, 0, 0, response=odd)]))
    kinds["VOLTS"] = None
    Inventory([Network("XX", stations)]).write(tmp_path / "stations.xml", "STATIONXML")
    for name, kind in kinds.items():
        write_station(tmp_path / "in", name, tone(bell(20, 4)), kuser0=None, idep=kind)
    summary = envelope(tmp_path / "in", tmp_path / "out", stations=tmp_path / "stations.xml")
    assert {row["station"]: row["unit"] for row in summary["stations"]} == {"COUNTS": "m/s", "VEL": "unknown"}
    assert summary["stations"][1]["peak"] == pytest.approx(1, rel=0.02)
    assert dict(summary["left_out"]).keys() == {"DISP", "ACC", "VOLTS"}


def test_a_seismometer_is_preferred_to_a_faster_accelerometer(tmp_path):
    noise = np.random.default_rng(0).normal(size=6000)
    for channel, rate in (("HHZ", 50), ("HNZ", 100)):
        trace = obspy.Trace(noise, {"station": "A", "channel": channel, "sampling_rate": rate})
        trace.write(tmp_path / f"{channel}.mseed", "MSEED")
    summary = envelope(tmp_path / "*.mseed", tmp_path / "out", unit="m/s")
    assert [name for name, _ in summary["left_out"]] == ["A HNZ"]
