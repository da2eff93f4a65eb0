"""Any curve, for a forward model of the user's own."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from pyfilo.plugin_api import Column, DataSet, DataType, InputPath, Site, read_table

_COLUMNS = (Column("x"), Column("observed", ("y", "value")), Column("error", ("sigma", "errors", "std")))


def _listed(values: Any) -> Any:
    """Take a NumPy array, or anything that makes one, such as a column of pandas or xarray, as a list."""
    return np.asanyarray(values).tolist() if hasattr(values, "__array__") else values


_Numbers = Annotated[list[float], BeforeValidator(_listed)]


class CurveData(DataType):
    """Values against any x, from a file or given in place. It needs ``forward``."""

    file: InputPath | None = None
    """A table with the columns x, observed and optionally error; in that order if it has no header."""
    x: _Numbers | None = None
    observed: _Numbers | None = None
    errors: _Numbers | None = None
    x_label: str = "x"
    """For the report, with the unit."""
    y_label: str = "value"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.observed is None) or (self.file and (self.x or self.errors)):
            raise ValueError("give either file, or observed with x and errors if there are any")
        return self

    def load(self, site: Site) -> DataSet:
        if self.file:
            table = read_table(self.file, _COLUMNS, ["x", "observed", "error"])
            x, observed = table.numbers("x"), table.numbers("observed")
            errors = table.numbers("error") if "error" in table else None
            table.warn_of_unread()
        else:
            observed = np.array(self.observed)
            x = np.arange(float(observed.size)) if self.x is None else np.array(self.x)
            errors = None if self.errors is None else np.array(self.errors)
        name = self.file.stem if self.file else "curve"
        return DataSet(name=name, x=x, observed=observed, errors=errors, x_label=self.x_label, y_label=self.y_label)
