"""Every form of a cable's input gives the same picks, and every fault a plain message."""

import pickle
import sys

import numpy as np
import obspy
import pytest

import cable_records as cable
import pyfilo
import pyfilo_dc
from cable_records import DT, SPACING
from pyfilo.plugin_api import KM_PER_DEGREE, write_sac

COUNT, SAMPLES = 60, 8000
KEYS = {"points": 20, "water_depth": 1.0}
ARRAY = {"dt": DT, "spacing": SPACING}


def strain():
    return cable.strain()[:COUNT, :SAMPLES].copy()


def run(source, **keys):
    source = source if isinstance(source, dict) else {"waveforms": source}
    return pyfilo_dc.cable_noise({"input": source, "cable": KEYS | keys}, workers=1)


@pytest.fixture(scope="module")
def expected():
    (window,) = run(strain(), **ARRAY).windows
    assert window.frequency.size > 25
    return window


def check_same(result, expected, rtol=1e-4):
    np.testing.assert_allclose(result.windows[0].frequency, expected.frequency, rtol=rtol)
    np.testing.assert_allclose(result.windows[0].phase_velocity, expected.phase_velocity, rtol=rtol)


def check_true(result):
    misses = cable.misfits(result.windows[0], 0)[1]
    assert misses.size > 20
    assert np.median(np.abs(misses)) < 0.015


@pytest.mark.parametrize("form", ["stream", "location codes", "a file for each channel", "a file for each minute"])
def test_traces_are_ordered_by_their_numbers(tmp_path, expected, form):
    source = stream = cable.stream(strain()).sort()  # as text, which puts 10 before 2
    if form == "location codes":
        for trace in stream:
            trace.stats.station, trace.stats.location = "DAS1", trace.stats.station[1:]
    elif form != "stream":
        source, start = tmp_path, stream[0].stats.starttime
        minutes = (stream.slice(start + first, start + first + 60 - DT) for first in range(0, 800, 60))
        for index, part in enumerate(stream if "channel" in form else minutes):
            part.write(str(tmp_path / f"{index}.{'sac' if 'channel' in form else 'mseed'}"))
    result = run(source, spacing=SPACING)
    check_same(result, expected)
    assert result.warnings == []


def test_positions_in_a_table_are_interpolated(expected):
    east = 179.995 + SPACING * np.array([0, COUNT - 1]) / 111.3195
    table = {"channel": [0, COUNT - 1], "lat": [0, 0], "lon": (east + 180) % 360 - 180, "water_depth_m": [900, 1300]}
    result = run(strain(), dt=DT, positions=table, water_depth=None)
    check_same(result, expected)
    window = result.windows[0]
    assert (window.longitude, window.water_depth) == pytest.approx((east.mean() - 360, 1.1))


@pytest.mark.parametrize("column", ["distance_km", "x_km"])
def test_positions_put_shuffled_channels_in_order(expected, column):
    order = np.random.default_rng(0).permutation(COUNT)
    table = {"channel": range(COUNT), column: SPACING * order} | ({"y_km": 0 * order} if column == "x_km" else {})
    result = run(strain()[order], dt=DT, positions=table)
    check_same(result, expected)
    assert "numbers are out of order" in result.warnings[0]


def test_rounded_positions_in_headers_do_not_lengthen_the_cable():
    stream, rng = cable.stream(strain()), np.random.default_rng(0)
    for index, trace in enumerate(stream):
        north, east = np.array([SPACING * index, 0]) + rng.uniform(-0.005, 0.005, 2)
        trace.stats.coordinates = {"latitude": 45 + north / KM_PER_DEGREE, "longitude": east / KM_PER_DEGREE * 2**0.5}
    result = run(stream)
    check_true(result)
    assert result["config"]["cable"]["window"] == pytest.approx(SPACING * (COUNT - 1), rel=0.007)


def test_a_bend_is_reported():
    table = {"channel": [0, 30, 59], "x_km": [0, 0.6, 0.6], "y_km": [0, 0, 0.58]}
    assert "bent" in run(strain(), dt=DT, positions=table).warnings[0]


def test_channels_sorted_as_text_are_refused():
    with pytest.raises(pyfilo.InputError, match="channels are out of order"):
        run(cable.strain()[sorted(range(cable.CHANNELS), key=str), :SAMPLES], **ARRAY)


def test_two_swapped_channels_are_named_with_their_true_neighbours():
    records = strain()
    records[[10, 40]] = records[[40, 10]]
    result = run(records, **ARRAY)
    assert "out of order" in result.warnings[0]
    assert ": 9, 10, 11, 39, 40, 41." in result.warnings[0]
    check_true(result)


def test_dead_uncoupled_and_missing_channels():
    records = strain()
    records[5], records[20], records[21], records[30, 3000:3300] = 0, np.nan, 7.7, np.nan
    records[44] = np.random.default_rng(0).normal(size=SAMPLES)
    stream = cable.stream(records)
    del stream.traces[50:53]
    uncoupled, dead = (result := run(records, **ARRAY)).warnings
    assert "not coupled to the ground: 44." in uncoupled
    assert "dead" in dead
    assert dead.endswith(": 5, 20, 21.")
    check_true(result)
    check_true(run(stream, spacing=SPACING))


def test_a_gap_in_all_channels():
    stream = cable.stream(cable.strain()[:COUNT, : 2 * SAMPLES])
    start = stream[0].stats.starttime
    check_true(run(stream.slice(start, start + 700) + stream.slice(start + 777), spacing=SPACING))


def test_a_window_that_is_short_for_the_bands_bottom():
    assert "too short for the bottom of the band" in run(strain(), **ARRAY, band=(0.2, 4)).warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"band": (0.11, 0.15), "segment": 200}, "too short for the band"),
        ({"band": (0.01, 4)}, "too short for periods above"),
        ({"band": (1, 6)}, "Nyquist"),
        ({"window": 2}, "the cable is 1.18 km long"),
        ({"window": 0.1}, "holds 6 channels"),
        ({"spacing": 20}, "give spacing in km"),
        ({"spacing": None}, "nothing says where the channels lie"),
        ({"dt": None}, "needs cable.dt"),
        ({"segment": 900}, "shorten cable.segment"),
        ({"stretch": (0.1, 0.2)}, "24 channels or more"),
        ({"sources": [0]}, "only for an array of correlations"),
        ({"positions": {"channel": [0, 59], "distance": [0, 1180]}}, "distance_m"),
        ({"positions": {"channel": [0, 59], "depth": [900, 1180]}}, "give water_depth in km"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(pyfilo.InputError, match=message):
        run(strain(), **ARRAY | keys)


def test_bad_records():
    mixed, doubled = cable.stream(strain()), cable.stream(strain())
    mixed[3].stats.delta *= 2
    doubled += doubled[0].copy()
    doubled[-1].stats.channel = "HS2"
    for stream, message in [
        (mixed, "use one rate"),
        (doubled, "set input.channels"),
        (cable.stream(0 * strain()), "dead"),
    ]:
        with pytest.raises(pyfilo.InputError, match=message):
            run(stream, spacing=SPACING)


@pytest.mark.parametrize("form", ["headers", "names", "one-sided", "stream"])
def test_correlations_as_traces(tmp_path, form):
    sources = [0, COUNT - 1]
    gathers = cable.gathers(sources, 150)[:, :COUNT]
    for source, gather in zip(sources, gathers, strict=True):
        for receiver, trace in enumerate(gather):
            header = {} if form == "names" else {"kevnm": f"C{source}", "kstnm": f"C{receiver}"}
            samples, start = ((trace[150:] + trace[150::-1]) / 2, 0) if form == "one-sided" else (trace, -15)
            write_sac(tmp_path / f"{source}_{receiver}.sac", samples, DT, start, **header)
    result = run({"correlations": obspy.read(tmp_path / "*.sac") if form == "stream" else tmp_path}, spacing=SPACING)
    check_same(result, run({"correlations": gathers}, **ARRAY, sources=sources).windows[0], 1e-3)
    check_true(result)


def test_without_dascore_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dascore", None)
    with pytest.raises(pyfilo.InputError, match=r"pyfilo-seismic\[das\]"):
        run({"das": tmp_path})


def write_prodml(path, patch):
    """Write (time, distance) as an interrogator does. Its channels are 20 m apart, from 500 m."""
    time = patch.get_coord("time").values.astype("datetime64[us]")
    with pytest.importorskip("h5py").File(path, "w") as file:
        acquisition, raw = file.create_group("Acquisition"), file.create_group("Acquisition/Raw[0]")
        loci = {"NumberOfLoci": COUNT, "StartLocusIndex": 25}
        acquisition.attrs.update(loci | {"schemaVersion": "2.0", "uuid": "1", "PulseRate": 10.0, "PulseWidth": 50.0})
        acquisition.attrs.update({"SpatialSamplingInterval": 20.0, "SpatialSamplingIntervalUnit": "m"})
        raw.attrs.update(loci)
        raw["RawData"], raw["RawDataTime"] = patch.data, time.astype(np.int64)
        raw["RawData"].attrs["Dimensions"] = "time, locus"
        raw["RawDataTime"].attrs.update({"PartStartTime": f"{time[0]}+00:00", "PartEndTime": f"{time[-1]}+00:00"})


@pytest.mark.parametrize("form", ["patch", "feet", "undated", "list", "spool", "files", "spool of files"])
def test_dascore(tmp_path, expected, form, monkeypatch):
    dascore = pytest.importorskip("dascore")
    time = np.datetime64("2024-01-01") + np.arange(SAMPLES) * np.timedelta64(100, "ms")
    coords = {"time": time - time[0] if form == "undated" else time, "distance": 500 + 20.0 * np.arange(COUNT)}
    source = patch = dascore.Patch(data=strain().T, coords=coords, dims=("time", "distance"))
    parts = [patch.select(time=(first, first + 1000), samples=True) for first in range(0, SAMPLES, 1000)]
    if form == "feet":
        source = patch.set_units(distance="m").convert_units(distance="ft").transpose("distance", "time")
    elif form in ("list", "spool"):
        source = parts if form == "list" else dascore.spool(parts[::-1])
    elif "files" in form:
        for index, part in enumerate(parts):
            write_prodml(tmp_path / f"{index}.h5", part)
        source = tmp_path if form == "files" else dascore.spool(tmp_path).update(progress=None)
    if form == "files":
        patch.io.write(tmp_path / "patch.pkl", "pickle")
        patch.io.write(tmp_path / "patch.h5", "dasdae")
        unpickled = []
        monkeypatch.setattr(pickle, "load", unpickled.append)
        monkeypatch.setattr(pickle, "loads", lambda data, **_: unpickled.append(data))
    result = run({"das": source})
    check_same(result, expected)
    assert result.windows[0].distance == pytest.approx(0.5 + expected.distance)
    if form == "files":
        assert not unpickled
        assert ["patch.pkl" in warning and "patch.h5" in warning for warning in result.warnings] == [True]
