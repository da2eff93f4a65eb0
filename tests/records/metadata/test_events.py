"""Earthquakes from QuakeML and Catalogs: which origin and magnitude count."""

import math
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml

from pyfilo import InputError
from pyfilo.records import Event, event_conflicts, read_events, read_waveforms


def origin(depth, **more):
    return quakeml.Origin(time=1.6e9 + (depth or 0), latitude=1, longitude=2, depth=depth and 1000 * depth, **more)


def event_of(*origins, preferred=0):
    return quakeml.Event(origins=list(origins), preferred_origin_id=origins[preferred].resource_id)


@pytest.mark.parametrize(
    ("event", "depth"),
    [
        (event_of(origin(10), origin(20), preferred=1), 20),
        (event_of(origin(10, origin_type="centroid"), origin(20)), 20),
        (event_of(origin(10, origin_type="centroid"), origin(20), origin(30, origin_type="hypocenter")), 30),
        (event_of(origin(10, evaluation_status="rejected"), origin(20)), 20),
        (event_of(origin(None), origin(20)), 20),
    ],
)
def test_the_hypocentre_is_used_whichever_origin_is_preferred(event, depth, tmp_path):
    quakeml.Catalog([event]).write(str(tmp_path / "events.xml"), "QUAKEML")
    for source in (event, quakeml.Catalog([event]), tmp_path / "events.xml"):
        (read,) = read_events(source)
        assert (read.time, read.depth, read.warnings) == (1.6e9 + depth, depth, ())
        assert math.isnan(read.magnitude)


def test_an_untyped_origin_that_a_moment_tensor_was_derived_at_is_a_centroid():
    event = event_of(origin(10), origin(20))
    tensor = quakeml.MomentTensor(derived_origin_id=event.origins[0].resource_id)
    event.focal_mechanisms = [quakeml.FocalMechanism(moment_tensor=tensor)]
    assert read_events(event)[0].depth == 20


def test_global_cmt_starts_from_its_reference_hypocentre():
    catalogue = obspy.read_events(str(Path(obspy.__file__).parent / "io/ndk/tests/data/C200604092050A.ndk"))
    assert catalogue[0].preferred_origin().origin_type == "centroid"
    assert read_events(catalogue)[0].time == obspy.UTCDateTime("2006-04-09T20:50:46").timestamp


def test_a_lone_centroid_is_used_with_a_warning():
    assert "only a centroid" in read_events(event_of(origin(10, origin_type="centroid")))[0].warnings[0]


def test_a_header_that_puts_the_event_elsewhere_is_reported():
    def conflicts(latitude):
        header = {"b": 0.0, "o": 5.0, "evla": latitude, "evlo": 2.0}
        trace = obspy.Trace(np.ones(9), {"starttime": 1.6e9, "sac": header})
        return event_conflicts(Event(1.6e9, 1, 2, 10, 6), read_waveforms(trace))

    assert conflicts(1.1) == []
    assert "221 km" in conflicts(3.0)[0]


@pytest.mark.parametrize("events", [3, obspy.read_inventory(), event_of(origin(None))])
def test_what_is_no_events_is_refused(events):
    with pytest.raises(InputError, match="event"):
        read_events(events)
