"""A plain Python function as a forward model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from pyfilo.plugin_api import DataSet, Floats, ForwardType, ModelBatch, Range, Site, Unknown, load_file


class FunctionType(ForwardType):
    """``function(model, x)`` predicts the data at x for one `LayeredModel`; NaN or None is "no answer"."""

    takes_function = True

    function: Callable[..., Any]
    """A function, or "file.py:name" relative to the config."""
    batch: bool = False
    """It takes a `ModelBatch` in place of one model, and returns (model, point)."""
    unknowns: dict[str, Range] = Field(default_factory=dict)
    """Scalars to sample, with their ranges; they are passed by keyword."""

    @field_validator("function", mode="before")
    @classmethod
    def _from_file(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        file, _, name = value.rpartition(":")
        if not file:
            raise ValueError('name the function too, as "file.py:function"')
        module = load_file(((info.context or {}).get("folder", Path()) / file).absolute())
        if not callable(getattr(module, name, None)):
            raise ValueError(f"{file} has no function {name!r}")
        return getattr(module, name)

    def build(self, data: DataSet, site: Site) -> "_FunctionForward":
        return _FunctionForward(
            self.function, data.x, self.batch, [Unknown(name, *bounds) for name, bounds in self.unknowns.items()]
        )


@dataclass(frozen=True)
class _FunctionForward:
    """Calls the user's function for a whole batch, or for each of its models in turn."""

    function: Callable[..., Any]
    x: Floats
    takes_batch: bool
    unknowns: Sequence[Unknown]

    def __call__(self, batch: ModelBatch) -> Floats:
        scalars = {unknown.name: batch[unknown.name] for unknown in self.unknowns}
        if self.takes_batch:
            return self.function(batch, self.x, **scalars)
        predicted = np.full((len(batch), self.x.size), np.nan)
        for index, model in enumerate(batch):
            prediction = self.function(
                model, self.x, **{name: float(values[index]) for name, values in scalars.items()}
            )
            if prediction is None or (np.ndim(prediction) == 0 and np.isnan(prediction)):
                continue
            if np.size(prediction) != self.x.size or np.iscomplexobj(prediction):
                raise ValueError(
                    f"it must return {self.x.size} real numbers, one per x, and gave shape {np.shape(prediction)}"
                )
            predicted[index] = prediction
        return predicted
