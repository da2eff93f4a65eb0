"""The config of a search."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from pyfilo._limits import MAX_SEARCHED_MODELS
from pyfilo.config._loading import FixedOrRange, Settings
from pyfilo.inference.problem._settings import CommonModelSettings

_Count = Annotated[int, Field(ge=1)]


class SearchSchedule(Settings):
    """The ``[search]`` table."""

    initial: _Count = 4000
    """Random models."""
    rounds: Annotated[int, Field(ge=0)] = 400
    cells: _Count = 20
    """How many of the best models' cells each round samples."""
    per_cell: _Count = 2
    misfit: Literal["correlation", "likelihood"] | None = None
    """By default correlation if all the data are traces."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.cells > self.initial:
            raise ValueError("cells cannot exceed initial")
        if self.models > MAX_SEARCHED_MODELS:
            raise ValueError(f"that makes {self.models:,} models, and the limit is {MAX_SEARCHED_MODELS:,}")
        return self

    @property
    def models(self) -> int:
        return self.initial + self.rounds * self.cells * self.per_cell


class PhaseSettings(Settings):
    """A direct conversion whose time a preferable model must predict."""

    layer: str
    side: Literal["top", "bottom"] = "top"
    time: FixedOrRange
    """In s after the direct wave; in a range, the observed peak is picked."""
    tolerance: PositiveFloat = 0.15
    data: str | None = None
    """The trace's name; by default the first trace."""


class PreferableSettings(Settings):
    percentile: Annotated[float, Field(gt=0, le=100)] = 0.1
    """Of the random models' misfits, which a preferable model must match or beat."""
    phase: list[PhaseSettings] = Field(default_factory=list)


class SearchSettings(Settings):
    model: CommonModelSettings = CommonModelSettings()
    layer: list[dict[str, Any]] | None = None
    parameterisation: dict[str, Any] | None = None
    data: Annotated[list[dict[str, Any]], Field(min_length=1)]
    search: SearchSchedule = SearchSchedule()
    preferable: PreferableSettings = PreferableSettings()
    plugins: list[Any] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_kind_of_model(self) -> Self:
        if (self.layer is None) == (self.parameterisation is None):
            raise ValueError("give either [[layer]] tables or a plugin's [parameterisation]")
        return self
