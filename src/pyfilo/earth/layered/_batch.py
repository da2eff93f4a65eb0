"""Many layered models in one array: what forward models and priors are given."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats, Integers
from pyfilo.earth.layered._model import EARTH_RADIUS, LayeredModel

ELASTIC_FIELDS = ("thickness", "vp", "vs", "density")
GRADIENT_FIELD = "vs_gradient"  # in 1/s; the sublayers of one sampled layer share its value
_SETTING_FIELDS = ("water_depth", "water_vp", "water_density", "radius")


class ModelBatch:
    """Layered models under one water column. Make one with `ModelBatch.of`.

    A batch cannot be changed, and the sampler reuses its arrays: copy what must outlive the call.

    Attributes
    ----------
    thickness, vp, vs, density : numpy.ndarray
        (model, row), in km, km/s and g/cm³. Solid rows only. Row ``n_layers`` is the half-space, and the rows
        after it repeat it with no thickness, so that whole-array arithmetic needs no mask.
    n_layers : numpy.ndarray
        (model,), the layers above the half-space.
    water_depth, water_vp, water_density : float
        In km, km/s and g/cm³.
    radius : float
        The planet's radius in km if the built-in forward models are to flatten the layers, and otherwise 0.

    Notes
    -----
    ``batch["name"]`` is an unknown that a plugin declared: (model, row) if per layer, (model,) if scalar.
    Iterating gives each model as a `LayeredModel`.
    """

    _table: Floats  # (model, field, row)
    _rows: Integers  # of each model, the half-space included
    _setting: Floats  # the values of _SETTING_FIELDS
    _fields: tuple[str, ...]
    _scalars: Mapping[str, Floats]
    _kernel_arguments: tuple[Floats, Integers, Floats]

    thickness: Floats
    vp: Floats
    vs: Floats
    density: Floats
    water_depth: float
    water_vp: float
    water_density: float
    radius: float

    def __init__(
        self, table: Floats, rows: Integers, setting: Floats, fields: Sequence[str], scalars: Mapping[str, Floats]
    ) -> None:
        table = table.view()
        table.flags.writeable = False
        attributes = vars(self)
        attributes.update(_table=table, _rows=rows, _setting=setting, _fields=tuple(fields), _scalars=scalars)
        attributes.update(thickness=table[:, 0], vp=table[:, 1], vs=table[:, 2], density=table[:, 3])
        attributes.update(
            zip(_SETTING_FIELDS, setting.tolist(), strict=True), _kernel_arguments=(table.T, rows, setting)
        )

    @classmethod
    def of(cls, models: Sequence[LayeredModel], *, flatten: bool | float = False) -> "ModelBatch":
        """Gather models into a batch.

        Parameters
        ----------
        models : sequence of LayeredModel
            They must all lie under the same water.
        flatten : bool or float, default False
            Ask the forward models for Earth flattening; a number is another planet's radius in km.
        """
        waters = {(model.water_depth, model.water_vp, model.water_density) for model in models}
        if len(waters) != 1:
            raise InputError("a batch needs at least one model, and the same water above each")
        radius = EARTH_RADIUS if flatten is True else float(flatten)
        if radius and not all(model.top_depth[-1] < radius for model in models):
            raise InputError(f"flatten is {flatten!r}; give True, False, or a radius in km that holds the model")
        fields = ELASTIC_FIELDS + (("qp", "qs") if any(model.qp is not None for model in models) else ())
        rows = np.array([model.vs.size for model in models], dtype=np.int32)
        table = np.empty((len(models), len(fields), max(rows.tolist())))
        for slot, model in zip(table, models, strict=True):
            columns = model._table
            n_fields, n_rows = columns.shape
            slot[:n_fields, :n_rows], slot[n_fields:] = columns, np.inf
            slot[:, n_rows:] = slot[:, n_rows - 1 : n_rows]
        return cls(table, rows, np.array([*waters.pop(), radius]), fields, {})

    @property
    def n_layers(self) -> Integers:
        """(model,): the number of layers above the half-space."""
        return self._rows - 1

    @property
    def top_depth(self) -> Floats:
        """(model, row): the depth in km of each row's top, below sea level at sea."""
        return self.water_depth + np.cumsum(self.thickness, axis=1) - self.thickness

    @property
    def is_interface(self) -> np.ndarray:
        """(model, row): whether a row's top is a sampled interface.

        The first row's and the half-space's are not, and nor are the steps between the sublayers of a gradient.
        """
        rows = np.arange(self._table.shape[2])
        inner = (rows > 0) & (rows < self.n_layers[:, None])
        if GRADIENT_FIELD in self._fields:
            inner[:, 1:] &= np.diff(self[GRADIENT_FIELD]) != 0
        return inner

    def leg_times(self, slowness: float) -> Floats:
        """Return (P or S, model, row): the vertical delay in s of one leg from each row's top to the first row's.

        A Ps conversion there comes S less P after the direct wave. It is NaN below a row that the wave cannot cross.
        """
        with np.errstate(invalid="ignore"):
            crossing = self.thickness * np.sqrt(np.array([self.vp, self.vs]) ** -2 - slowness**2)
        return np.pad(np.cumsum(crossing[..., :-1], axis=-1), ((0, 0), (0, 0), (1, 0)))

    def with_q(self, qp: ArrayLike, qs: ArrayLike) -> "ModelBatch":
        """Return the same models with quality factors, which must broadcast to (model, row)."""
        kept = [index for index, name in enumerate(self._fields) if name not in ("qp", "qs")]
        table = np.empty((len(self), len(kept) + 2, self._table.shape[2]))
        table[:, :-2], table[:, -2], table[:, -1] = self._table[:, kept], qp, qs
        fields = [*(self._fields[index] for index in kept), "qp", "qs"]
        return ModelBatch(table, self._rows, self._setting, fields, self._scalars)

    def singly(self) -> Iterator["ModelBatch"]:
        """Yield a batch for each model, with its unknowns."""
        for index in range(len(self)):
            part = slice(index, index + 1)
            scalars = {name: values[part] for name, values in self._scalars.items()}
            yield ModelBatch(self._table[part], self._rows[part], self._setting, self._fields, scalars)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (*ELASTIC_FIELDS, *_SETTING_FIELDS, "qp", "qs"):
            # The sampler shows the same batch to every forward model, so that a change would reach the others.
            raise AttributeError(
                f"a batch's {name} cannot be assigned; change its models, and gather them with ModelBatch.of"
            )
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Make a copy through the constructor, so that its arrays too are read-only views of one table."""
        return type(self), (self._table, self._rows, self._setting, self._fields, self._scalars)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._fields or name in self._scalars

    def __getitem__(self, name: str) -> Floats:
        if name in self._fields:
            return self._table[:, self._fields.index(name)]
        if name in self._scalars:
            return self._scalars[name]
        raise KeyError(f"no unknown is named {name!r}; there are: {', '.join([*self._fields, *self._scalars])}")

    def __iter__(self) -> Iterator[LayeredModel]:
        water = {"water_depth": self.water_depth, "water_vp": self.water_vp, "water_density": self.water_density}
        for table, count in zip(self._table, self._rows, strict=True):
            columns = dict(zip(self._fields, table[:, :count], strict=True))
            yield LayeredModel(*table[:4, :count], qp=columns.get("qp"), qs=columns.get("qs"), **water)
