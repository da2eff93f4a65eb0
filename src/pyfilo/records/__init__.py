"""Waveforms, stations and events: the only code that interprets records and their metadata.

Files and ObsPy's Stream, Inventory and Catalog are read alike. `StationMetadata.channel` says what a trace
recorded, where and in which direction. `find_recordings` pairs earthquakes with their records, and `Archive` reads
continuous records a stretch at a time.
"""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.records._archive import Archive as Archive
    from pyfilo.records._components import Components as Components
    from pyfilo.records._errors import UnusableRecord as UnusableRecord
    from pyfilo.records._geometry import direct_wave as direct_wave, geodesic as geodesic, separation as separation
    from pyfilo.records._recordings import Recording as Recording, find_recordings as find_recordings
    from pyfilo.records._response import inverse_response as inverse_response, remove_response as remove_response
    from pyfilo.records._rotation import (
        are_independent as are_independent,
        axis_of as axis_of,
        direction_of as direction_of,
        rotate as rotate,
    )
    from pyfilo.records.metadata._channel import Channel as Channel
    from pyfilo.records.metadata._epochs import StationEpoch as StationEpoch
    from pyfilo.records.metadata._events import (
        Event as Event,
        event_conflicts as event_conflicts,
        event_in_headers as event_in_headers,
        read_events as read_events,
    )
    from pyfilo.records.metadata._precedence import StationMetadata as StationMetadata
    from pyfilo.records.metadata._stations import read_stations as read_stations
    from pyfilo.records.traces._codes import station_names as station_names
    from pyfilo.records.traces._merging import merge as merge, stretches as stretches
    from pyfilo.records.traces._reading import read_waveform as read_waveform, read_waveforms as read_waveforms
    from pyfilo.records.traces._receiver_functions import (
        Deconvolution as Deconvolution,
        DeconvolvedTrace as DeconvolvedTrace,
        NumberOrHeader as NumberOrHeader,
        header_value as header_value,
        read_deconvolved as read_deconvolved,
    )
    from pyfilo.records.traces._sensor_ranking import is_live as is_live, rank_sensors as rank_sensors
    from pyfilo.records.traces._waveform import Waveform as Waveform

__getattr__, __dir__ = lazy_exports(__name__)
