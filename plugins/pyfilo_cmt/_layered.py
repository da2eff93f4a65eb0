"""Green's functions of a layered model, computed on demand by PyGRT."""

from pydantic import NonNegativeFloat, PositiveFloat

from pyfilo.plugin_api import GreensType, InputPath


class Layered(GreensType):
    model: InputPath
    depths: list[PositiveFloat] | None = None
    """km; by default every 2 km within 10 km of the event's."""
    spacing: PositiveFloat = 10.0
    """Of the nodes round the epicentre, in km."""
    reach: NonNegativeFloat = 80.0
    """How far they go, in km."""
