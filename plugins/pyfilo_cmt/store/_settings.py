"""The config of ``pyfilo greens``."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from pyfilo.plugin_api import FixedOrRange, Floats, Range, ReciprocalSettings, Settings
from pyfilo_cmt.store._station_file import MOST_NODES


class SourceNodeSettings(Settings):
    latitude: FixedOrRange | None = None
    longitude: FixedOrRange | None = None
    x: FixedOrRange | None = None
    y: FixedOrRange | None = None
    spacing: PositiveFloat
    depth: FixedOrRange
    depth_spacing: PositiveFloat = 2.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_set = [span is not None for span in (self.x, self.y, self.latitude, self.longitude)]
        if is_set not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give x and y, or latitude and longitude")
        if self.latitude and max(map(abs, self.latitude)) > 90:
            raise ValueError("latitude must be within ±90")
        if np.prod([(high - low) / step + 1 for (low, high), step in self._spans_and_steps()]) > MOST_NODES:
            raise ValueError(f"there would be over {MOST_NODES:,} nodes, which is the limit; widen the spacing")
        return self

    def _spans_and_steps(self) -> list[tuple[Any, float]]:
        north, east = self.x or self.latitude, self.y or self.longitude
        return [(north, self.spacing), (east, self.spacing), (self.depth, self.depth_spacing)]

    def axes(self) -> list[Floats]:
        """Return the nodes' north, east and depth axes."""
        return [
            np.round(low + step * np.arange(int((high - low) / step + 1e-6) + 1), 9)
            for (low, high), step in self._spans_and_steps()
        ]


class StoreSettings(Settings):
    band: Range
    rise: PositiveFloat | None = None
    dt: PositiveFloat | None = None
    spread: Literal["auto", "runs", "grid"] = "auto"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.band[0] <= 0 or self.band[1] > 1e4 * self.band[0]:
            raise ValueError("band is in Hz, above 0 and at most four decades wide: 25-100 s is [0.01, 0.04]")
        if (self.rise or 0) * self.band[1] > 1.5:
            raise ValueError(f"rise must be at most {1.5 / self.band[1]:.3g} s, or the pulse lacks the band's top")
        if (self.dt or 0) * self.band[1] > 0.3:
            raise ValueError(f"dt must be at most {0.3 / self.band[1]:.3g} s for this band, which is in Hz")
        return self


class GreensSettings(ReciprocalSettings):
    nodes: SourceNodeSettings
    store: StoreSettings

    @model_validator(mode="after")
    def _check_stations_and_frame(self) -> Self:
        if not (self.station or self.stations.table or self.stations.spacing):
            raise ValueError("give a [[station]] or [stations]")
        if self.nodes.latitude and not self.frame:
            raise ValueError("nodes by latitude and longitude need a [frame], with those of x = y = 0")
        return self
