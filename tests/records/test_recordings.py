"""Pairing earthquakes with records whose codes and headers are unusual."""

import numpy as np
import obspy
import pytest

import sensors
from pyfilo.records import find_recordings

START = 1.6e9
EVENTS = {"time": ["2020-09-13T12:26:40"], "lat": [0], "lon": [50], "depth": [10]}
MOTION = np.random.default_rng(0).normal(size=(3, 200))


def stream_of(codes=("BHZ", "BHN", "BHE"), start=START, **header):
    stats = {"network": "XX", "station": "S1", "starttime": start}
    return obspy.Stream(
        [obspy.Trace(MOTION[row % 3], stats | {"channel": code, "sac": header}) for row, code in enumerate(codes)]
    )


def only_recording(*arguments, **options):
    (recording,) = find_recordings(*arguments, **options)[0]["S1"]
    return recording


def test_a_seismometer_need_not_have_seeds_codes():
    usual, unusual = (
        only_recording(stream_of(codes)).cut(START, (10, 100)).to_zrt(30)
        for codes in (("BHZ", "BHN", "BHE", "VMZ", "VMN", "VME"), ("BBZ", "BBN", "BBE"))
    )
    np.testing.assert_array_equal(unusual, usual)


def test_the_pattern_that_a_warning_offers_chooses_the_other_sensor():
    stream = stream_of(("UD1", "NS1", "EW1", "UD2", "NS2", "EW2"))
    (warning,) = only_recording(stream).cut(START, (10, 100)).warnings
    components = only_recording(stream, channels=warning.split('"')[1]).cut(START, (10, 100))
    assert [channel.code for channel in components.channels] == ["UD2", "NS2", "EW2"]


def test_any_component_may_hold_the_position():
    stream = stream_of()
    stream[2].stats.sac.update({"stla": 0, "stlo": 10})
    assert only_recording(stream, events=EVENTS).back_azimuth == pytest.approx(90)


def test_the_headers_of_a_later_earthquake_are_no_conflict():
    header = {"stla": 0, "stlo": 10, "b": 0, "o": 0, "evla": 0}
    later = stream_of(start=START + 3000, evlo=120, **header)
    assert only_recording(stream_of(evlo=50, **header) + later, events=EVENTS).warnings == []
    assert "111 km" in only_recording(later + stream_of(evlo=51, **header), events=EVENTS).warnings[0]


def test_undated_events_of_one_name_stay_apart():
    stream = stream_of(start=0, kevnm="synthetic", baz=10) + stream_of(start=0, kevnm="synthetic", baz=70)
    assert [recording.back_azimuth for recording in find_recordings(stream)[0]["S1"]] == [10, 70]


@pytest.mark.parametrize(
    ("fault", "words"), [("zero", "one is zero"), ("flat", "as flat"), ("idep", "is displacement")]
)
def test_components_whose_gains_cannot_be_matched_are_reported(fault, words):
    stream = stream_of()
    for trace, axis in zip(stream, sensors.ALIGNED, strict=False):
        is_odd = axis.code == "BHE"
        if fault == "idep":
            trace.stats.sac.idep = 6 if is_odd else 7
            continue
        trace.stats.response = sensors.response(axis, stages=not (is_odd and fault == "flat"))
        if is_odd and fault == "zero":
            trace.stats.response.response_stages[0].normalization_factor = 0
    (warning,) = only_recording(stream).cut(START, (10, 100)).warnings
    assert words in warning
