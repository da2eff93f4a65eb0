"""The tables of a config that plugins define. Subclass one, add fields, and offer the class through its hook."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field

from pyfilo.config._loading import FixedOrRange, Settings
from pyfilo.config.kinds._protocols import Constraint, DataSet, Forward, LayerPrior, Noise, Parameterisation, Site


class DataType(Settings):
    """A ``[[data]]`` table. The framework acts on the keys here; a subclass reads its own."""

    kind: str
    name: str | None = None
    """In results and the report; by default the file's."""
    sigma: FixedOrRange | None = None
    """The noise level: a range is sampled, and one number is fixed. With per-point errors it is a factor on them."""
    rank_cutoff: Annotated[float, Field(gt=0, lt=1)] = 1e-5
    """Of correlated noise: directions with less than this share of the largest variance are left out."""
    noise: Any = None
    """A plugin's noise model: its name, or a table with ``kind``."""
    forward: Any = None
    """Another forward model: a plugin's name, "file.py:function", a function, or a table with ``kind``."""

    @abstractmethod
    def load(self, site: Site) -> DataSet | Sequence[DataSet]:
        """Read and check the data."""


class ForwardType(Settings):
    """The ``forward`` of a ``[[data]]`` table."""

    takes_function: ClassVar[bool] = False
    """True for the class that gets a function which a config gives without a kind, in its field ``function``."""

    kind: str

    @abstractmethod
    def build(self, data: DataSet, site: Site) -> Forward:
        """Return the forward model of these data; ``data.forward`` is the one that it replaces."""


class NoiseType(Settings):
    """The ``noise`` of a ``[[data]]`` table."""

    kind: str

    @abstractmethod
    def build(self, data: DataSet, site: Site) -> Noise:
        """Return the noise model of these data; ``data.sigma`` is the range that the config asks for."""


class PriorType(Settings):
    """The ``[prior]`` table, or a ``[[constraint]]`` table."""

    kind: str

    @abstractmethod
    def build(self, site: Site) -> LayerPrior | Constraint:
        """Return a `LayerPrior` for ``[prior]``, or a `Constraint`."""


class ParameterisationType(Settings):
    """The ``[parameterisation]`` table of a search."""

    kind: str
    takes_layer_tables: ClassVar[bool] = False
    """Whether a search with no ``[parameterisation]`` gives this kind its ``[[layer]]`` tables, as the key `layer`."""

    @abstractmethod
    def build(self, water_depth: float) -> Parameterisation:
        """Return the models to search, whose top is at this depth in km."""
