"""Configs: the loader, the installed plugins, and the kinds of table that they offer."""

from typing import TYPE_CHECKING

from pyfilo._lazy import lazy_exports

if TYPE_CHECKING:
    from pyfilo.config._inputs import (
        ChannelPatterns as ChannelPatterns,
        EventInput as EventInput,
        LayeredModelInput as LayeredModelInput,
        StationInput as StationInput,
        WaveformInput as WaveformInput,
        path_of as path_of,
    )

__getattr__, __dir__ = lazy_exports(__name__)
