"""The result of a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.fdm._streams import as_stream
from pyfilo.plot import _simulation as figures
from pyfilo.plot._axes import drawing, panels
from pyfilo.runtime._result import Stored

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

TRACES_FILE, SNAPSHOTS_FOLDER = "traces.nc", "snapshots"


@dataclass(frozen=True)
class ModelSections:
    """A simulation's model, sampled for its figures. Lengths are in km.

    Attributes
    ----------
    x, y, depth : numpy.ndarray
    floor : numpy.ndarray
        (x, y): the depth of the solid's top.
    vs_along_x, vs_along_y : numpy.ndarray
        (depth, x) and (depth, y): Vs in km/s in vertical sections through the source. Water is 0, and air NaN.
    sources : numpy.ndarray
        (source, 3): the x, y and depth of every point source.
    """

    x: Floats
    y: Floats
    depth: Floats
    floor: Floats
    vs_along_x: Floats
    vs_along_y: Floats
    sources: Floats


@dataclass(frozen=True)
class Simulation(Stored):
    """The result of `pyfilo.simulate`, which `pyfilo.load` also makes from its folder.

    Attributes
    ----------
    traces : xarray.Dataset
        Each quantity by station, component and time, in SI units, with the stations' positions as coordinates.
    snapshots : mapping of xarray.Dataset
        Velocity, divergence and rotation, by the plane's name, such as "floor" or "y2.5".
    summary : dict
        As in summary.json.
    model : ModelSections
        The seafloor, and Vs in two sections through the source.
    """

    kind: ClassVar[str] = "simulation"
    stored_types: ClassVar[Mapping[str, type]] = {"model_sections": ModelSections}

    traces: "xarray.Dataset"
    snapshots: Mapping[str, "xarray.Dataset"]
    summary: dict[str, Any]
    model: ModelSections | None = field(default=None, repr=False, compare=False)

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the traces."""
        return list(self.summary.get("warnings", ()))

    def describe(self) -> list[str]:
        """Return what was recorded, and how fast."""
        summary, lines = self.summary, []
        if self.traces.data_vars:
            quantities = ", ".join(map(str, self.traces.data_vars))
            lines.append(f"Traces at {self.traces.sizes['station']:,} station(s): {quantities}.")
        if self.snapshots:
            lines.append(f"Snapshots: {', '.join(self.snapshots)}.")
        speed = f"{summary['cell_updates_per_s'] / 1e6:.0f} million cell updates a second"
        return [*lines, f"{summary['steps']:,} steps took {summary['loop_seconds']:,.1f} s, at {speed}."]

    def stream(self, quantity: str = "velocity") -> Any:
        """Return one quantity's traces as an ObsPy Stream, in SI units, with their SAC headers.

        Parameters
        ----------
        quantity : {"velocity", "displacement", "pressure", "strain", "stress"}
            One of the config's ``output.quantities``.
        """
        self._require_recorded(quantity)
        return as_stream(self.traces, quantity, self.summary["source"])

    def plot_map(self, ax: "Axes | None" = None) -> "Axes":
        """Map the depth of the seafloor or the ground, with the stations and sources. Return the Axes."""
        model = self._sections()
        stations = np.column_stack([self.traces["x_km"], self.traces["y_km"]])
        with drawing(ax, (6.0, 5.5)) as ax:
            figures.draw_floor_map(ax, model.x, model.y, model.floor, stations, model.sources, self._length_unit())
        return ax

    def plot_section(self, ax: "Axes | None" = None, *, along: str = "x") -> "Axes":
        """Draw Vs in a vertical section through the source, with the stations near it.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        along : {"x", "y"}
            The horizontal axis of the section. Both sections have the same colour scale.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if along not in ("x", "y"):
            raise InputError(f'along is {along!r}; give "x" or "y"')
        model, source, across = self._sections(), self.summary["source"], "y" if along == "x" else "x"
        offsets = np.abs(self.traces[f"{across}_km"].values - source[f"{across}_km"])
        stations = np.column_stack([self.traces[f"{along}_km"], self.traces["depth_km"]])
        solid = np.concatenate([vs[vs > 0] for vs in (model.vs_along_x, model.vs_along_y)])
        with drawing(ax, (8.0, 3.5)) as ax:
            figures.draw_vs_section(
                ax,
                along,
                getattr(model, along),
                model.depth,
                getattr(model, f"vs_along_{along}"),
                vs_range=(solid.min(), solid.max()),
                stations=stations[offsets < 0.1 * np.ptp(getattr(model, across))],
                source=(source[f"{along}_km"], source["depth_km"]),
                unit=self._length_unit(),
            )
        return ax

    def plot_traces(self, ax: "Axes | Sequence[Axes] | None" = None, *, quantity: str | None = None) -> Any:
        """Draw a record section, with a panel for each component.

        A station's components share one scale, whose peak is printed on the right. Of many stations, those that
        would overlap are left out.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a sequence of them, optional
            One for each component, or one to divide among them.
        quantity : str, optional
            By default the first that was recorded.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes
        """
        quantity = quantity or str(next(iter(self.traces.data_vars), "velocity"))
        self._require_recorded(quantity)
        recorded = self.traces[quantity]
        size = (11.0, figures.record_section_height(recorded.shape[0]))
        with panels(ax, 1, recorded.shape[1], size, sharex=True, sharey=True) as grid:
            figures.draw_record_section(
                grid[0],
                recorded["time"].values,
                recorded.values,
                stations=recorded["station"].values,
                distances=recorded["distance_km"].values,
                components=recorded[recorded.dims[1]].values.tolist(),
                amplitude_unit=recorded.attrs["units"],
                unit=self._length_unit(),
            )
        return grid[0]

    def plot_snapshots(
        self,
        ax: "Axes | Sequence[Axes] | None" = None,
        *,
        plane: str | None = None,
        times: Sequence[float] | None = None,
    ) -> Any:
        """Draw the size of the divergence, which shows P waves, above that of the rotation, which shows S waves.

        Each row keeps one colour scale, which is clipped at its 99.5th percentile.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or an array of them, optional
            Two rows with a column for each time, or one Axes to divide among them.
        plane : str, optional
            A key of `snapshots`; by default the first.
        times : sequence of float, optional
            In s; the nearest snapshots are drawn. By default up to four are spread over the run.

        Returns
        -------
        numpy.ndarray of matplotlib.axes.Axes
            (2, time).
        """
        name = plane or next(iter(self.snapshots), None)
        if name not in self.snapshots:
            cure = f"choose from {', '.join(self.snapshots)}" if self.snapshots else "add a [[snapshot]] to the config"
            raise InputError(f"there is no snapshot{f' {plane!r}' if plane else ''}; {cure}")
        snapshots = self.snapshots[str(name)]
        if times is None:
            times = figures.spread_times(snapshots["time"].values)
        if not (np.size(times) and np.isfinite(times).all()):
            raise InputError(f"times is {times}; give one or more, in s")
        chosen = snapshots.sel(time=np.ravel(times), method="nearest")
        rotation = np.sqrt(sum(chosen[f"rotation_{axis}"].values.astype(float) ** 2 for axis in "nez"))
        axes = {str(axis): chosen[axis].values for axis in chosen["divergence"].dims[1:]}
        with panels(ax, 2, chosen.sizes["time"], (11.0, 5.5), sharex=True, sharey=True) as grid:
            divergence = np.abs(chosen["divergence"].values)
            figures.draw_snapshots(grid, chosen["time"].values, axes, divergence, rotation, self._length_unit())
        return grid

    def plot_energy(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the kinetic energy against time, which should fall once the sources have ended. Return the Axes."""
        energy = self.summary["kinetic_energy"]
        with drawing(ax, (8.0, 2.8)) as ax:
            figures.draw_kinetic_energy(ax, energy["time_s"], energy["joules"])
        return ax

    def _require_recorded(self, quantity: str) -> None:
        if quantity not in self.traces.data_vars:
            cure = "add it to output.quantities" if self.traces.data_vars else "add a [[station]] to the config"
            raise InputError(f"{quantity} was not recorded; {cure}")

    def _sections(self) -> ModelSections:
        if self.model is None:
            raise InputError("this Simulation has no model; use one that pyfilo.simulate or pyfilo.load returned")
        return self.model

    def _length_unit(self) -> str:
        return "m" if self.model and max(np.ptp(self.model.x), np.ptp(self.model.y)) < 1 else "km"

    def _store(self, folder: Path) -> None:
        """Store what is not in the netCDF files. Without stations there is no traces.nc, so its axes are stored."""
        record = Stored.__new__(type(self))
        vars(record).update(
            summary=self.summary,
            model=self.model,
            planes=list(self.snapshots),
            empty_traces=None if self.traces.data_vars else self.traces.to_dict(data="array"),
        )
        Stored._store(record, folder)

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        import xarray

        def read(path: Path) -> xarray.Dataset:
            try:
                return xarray.load_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
            except (OSError, ValueError):
                raise InputError(f"{path} is missing or damaged; run the simulation again with --overwrite") from None

        empty = data["empty_traces"]
        traces = read(folder / TRACES_FILE) if empty is None else xarray.Dataset.from_dict(empty)
        snapshots = {name: read(folder / SNAPSHOTS_FOLDER / f"{name}.nc") for name in data["planes"]}
        return cls(traces, snapshots, data["summary"], data["model"])
