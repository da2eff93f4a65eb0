"""Traces in memory and in files: reading, indexing, merging, choosing and rotating them."""

import pickle

import numpy as np
import obspy
import pytest
from obspy.signal.rotate import rotate2zne, rotate_ne_rt

from pyfilo import InputError
from pyfilo.plugin_api import write_sac
from pyfilo.records import (
    Archive,
    Channel,
    direction_of,
    find_recordings,
    merge,
    rank_sensors,
    read_waveform,
    read_waveforms,
    rotate,
    stretches,
)

START = 1.6e9
SAMPLES = np.random.default_rng(0).normal(size=1000)


def trace(channel="BHZ", first=0, stop=1000, delta=1.0, **stats):
    stats = {"station": "S1", "channel": channel, "delta": delta, "starttime": START + first * delta} | stats
    return obspy.Trace(SAMPLES[first:stop].copy(), stats)


@pytest.mark.parametrize("epoch_time", [None, START])
def test_a_trimmed_trace_keeps_the_times_of_its_sac_header(tmp_path, epoch_time):
    write_sac(tmp_path / "a.sac", SAMPLES, 0.5, -10, epoch_time=epoch_time, a=3.0, user4=0.06)
    in_file, read = read_waveform(tmp_path / "a.sac"), obspy.read(str(tmp_path / "a.sac"))[0]
    in_memory = read_waveform(read.trim(read.stats.starttime + 4))
    assert (in_memory.start, in_memory.header["user4"]) == (-6, 0.06)
    assert in_memory.header_time("a") == in_file.header_time("a")
    np.testing.assert_array_equal(in_memory.cut(0, 5).samples, in_file.cut(0, 5).samples)


def test_a_stretch_of_an_archive_keeps_the_times_of_its_sac_header(tmp_path):
    write_sac(tmp_path / "a.sac", SAMPLES, 0.5, -10, epoch_time=START, o=3.0, kstnm="S1", kcmpnm="Z")
    (part,) = Archive([tmp_path]).read(("S1", "Z"), START + 200, START + 300)
    assert part.header_time("o") == part.cut(200, 250).header_time("o") == START + 13


def test_a_masked_gap_is_no_data():
    merged = read_waveform(obspy.Stream([trace(stop=300), trace(first=400)]).merge())
    assert stretches(merged.samples) == [slice(0, 300), slice(400, 1000)]


@pytest.mark.parametrize("seed", range(20))
def test_pieces_in_any_order_merge_to_the_record_that_they_were_cut_from(seed):
    random = np.random.default_rng(seed)
    pieces = [(first, first + random.integers(2, 300)) for first in random.integers(0, 700, 5)]
    expected = np.full(1000, np.nan)
    for first, stop in pieces:
        expected[first:stop] = SAMPLES[first:stop]
    merged = merge(read_waveforms([trace("BHZ", *piece) for piece in pieces]), START - 0.3, START + 998.7)
    np.testing.assert_array_equal(merged.samples, expected)
    assert (merged.start, merged.warnings) == (START, [])
    assert merged.overlapping == sum(stop - first for first, stop in pieces) - np.isfinite(expected).sum()


def test_overlaps_that_disagree_are_reported_and_the_longer_trace_wins():
    other = trace(first=100, stop=200)
    other.data *= 2
    merged = merge(read_waveforms([trace(), other]))
    np.testing.assert_array_equal(merged.samples, SAMPLES)
    assert "with other samples" in merged.warnings[0]


def test_an_archive_of_a_stream_is_that_of_its_file(tmp_path):
    stream = obspy.Stream([trace(stop=300), trace(first=400), trace("BHN", network="AA"), trace("BHN", network="BB")])
    stream.write(str(tmp_path / "all.mseed"), "MSEED")
    in_memory, on_disk = Archive(stream), Archive([tmp_path])
    assert in_memory.stations == on_disk.stations == ["AA.S1", "BB.S1", "S1"]
    assert in_memory.digest() == on_disk.digest()
    for key in (("S1", "BHZ"), ("BB.S1", "BHN")):
        parts = (archive.read(key, START + 250, START + 450) for archive in (in_memory, on_disk))
        for first, second in zip(*parts, strict=True):
            assert first.first_time == second.first_time
            np.testing.assert_array_equal(first.samples, second.samples)
    assert len(pickle.dumps(in_memory.part([("BB.S1", "BHN")], START, START + 10))) < SAMPLES.nbytes / 4


def test_sensors_are_ranked_by_pattern_then_components_then_kind_then_rate():
    rates = {"LH": 1.0, "BH": 0.05, "HN": 0.01}
    stream = [trace(sensor + letter, delta=delta) for sensor, delta in rates.items() for letter in "ZNE"]
    traces = read_waveforms([*stream, trace("HHZ", delta=0.01)])

    def ranked(channels):
        return [sensor[0].sensor for sensor in rank_sensors(traces, channels)]

    assert ranked("*") == ["BH", "LH", "HN", "HH"]
    assert ranked("*Z") == ["HH", "BH", "LH", "HN"]
    assert ranked(["LH?", "H??"]) == ["LH", "HN", "HH"]


def test_a_second_sensor_serves_only_when_the_first_is_silent():
    together, in_turn = (Archive([trace("BHZ"), trace("HHZ", delta=0.5, starttime=START + lag)]) for lag in (0, 1000))
    channels, (warning,) = together.choose_channels("S1", "*Z")
    assert channels == ["HHZ"]
    assert 'channels = ["BHZ", "HHZ"]' in warning
    assert together.choose_channels("S1", ["BHZ", "HHZ"]) == (["BHZ"], [])
    assert in_turn.choose_channels("S1", "*Z") == (["HHZ", "BHZ"], [])


@pytest.mark.parametrize("seed", range(10))
def test_rotation_of_oblique_axes_agrees_with_obspy(seed):
    random = np.random.default_rng(seed)
    azimuths, dips = random.uniform(0, 360) + np.array([0, 120, 240]), random.uniform(-45, -25, 3)
    samples, back_azimuth = random.normal(size=(3, 5)), random.uniform(0, 360)
    up, north, east = rotate2zne(*(value for axis in zip(samples, azimuths, dips, strict=True) for value in axis))
    channels = [Channel("", "S1", "", "BHU", azimuth=a, dip=d) for a, d in zip(azimuths, dips, strict=True)]
    rotated = rotate(samples, [direction_of(channel) for channel in channels], "ZRT", back_azimuth)
    np.testing.assert_allclose(list(rotated.values()), [up, *rotate_ne_rt(north, east, back_azimuth)], atol=1e-12)


def test_undated_traces_in_a_stream_are_paired_in_order_and_left_unchanged():
    stream = obspy.Stream([trace(letter, first, starttime=0) for first in (0, 100) for letter in "ZR"])
    before = stream.copy()
    recordings = find_recordings(stream)[0]["S1"]
    assert [recording.name for recording in recordings] == ["001", "002"]
    for recording in recordings:
        np.testing.assert_array_equal(*recording.cut(50, (-20, 20)).samples)
    assert stream == before


def test_a_sensor_with_a_gap_gives_way_to_the_next():
    stream = [trace("HH" + letter, stop=400, delta=0.5) for letter in "ZNE"] + [
        trace("LH" + letter) for letter in "ZNE"
    ]
    (recording,) = find_recordings(stream)[0]["S1"]
    assert recording.cut(START + 100, (-20, 20)).channels[0].code == "HHZ"
    assert recording.cut(START + 190, (-20, 20)).channels[0].code == "LHZ"


def test_a_trace_with_no_channel_code_is_named():
    with pytest.raises(InputError, match=r"set its stats\.channel"):
        find_recordings(trace(""))
