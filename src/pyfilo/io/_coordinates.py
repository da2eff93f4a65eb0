"""The columns that give a place in any table: of stations, events or an outline."""

import numpy as np

from pyfilo.io._columns import Column
from pyfilo.io._tables import Table

DEGREES = {"deg": 1.0, "degrees": 1.0}
LATITUDE = Column("latitude", ("lat", "evla", "stla"), Column.DEGREES_NORTH)
LONGITUDE = Column("longitude", ("lon", "long", "lng", "evlo", "stlo"), Column.DEGREES_EAST)
EASTING = Column("x", ("east", "easting"), Column.LENGTH)
NORTHING = Column("y", ("north", "northing"), Column.LENGTH)


def require_degrees(table: Table) -> None:
    """Refuse a latitude or longitude that cannot be in degrees."""
    for column, limit in (("latitude", 90), ("longitude", 360)):
        if column in table:
            table.require(~(np.abs(table.numbers(column, missing=np.nan)) > limit), f"give {column} in degrees")
