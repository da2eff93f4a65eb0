"""The prism builder, from a config to its result and files."""

import json
from pathlib import Path

import numpy as np

from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.earth.volume._gridded import Surface
from pyfilo.io._grids import write_surface
from pyfilo.io._layer_tables import write_layer_table
from pyfilo.jobs.prism._model import PrismModel, build_prism
from pyfilo.jobs.prism._result import Prism, grid_file
from pyfilo.runtime._folders import results_folder, to_json, write_summary
from pyfilo.runtime._result import RESULT_FILE, write_result


def prism(config: ConfigSource, output: str | Path | None = None, overwrite: bool = False) -> Prism:
    """Build a layered accretionary prism from 1-D profiles.

    Parameters
    ----------
    config : path or mapping
        In a mapping, ``stations`` may be the result of `invert_network`, or a list with a dict for each station, whose
        ``profile`` is a `Posterior`, a `LayeredModel` or a path. Grids may be xarray objects.
    output : path, optional
        A folder for the grid of each layer's top, layers.csv, the report and summary.json. Without it nothing is
        written.
    overwrite : bool
        Replace the results that the folder holds.

    Returns
    -------
    Prism
        The summary, with the surfaces as attributes. A simulation takes it as ``layers`` in its ``model``.

    See Also
    --------
    prism_bottoms, interpolate_prism : The two steps of the method, on arrays.
    """
    model = build_prism(read_config(config))
    result = _result_of(model)
    if output is not None:
        _write(Path(output), overwrite, model, result)
    return result


def check_prism(source: Config) -> list[str]:
    model = build_prism(source)
    nodes = f"{model.axes.east.size} by {model.axes.north.size} nodes"
    names = ", ".join(layer.name for layer in model.layers)
    warnings = [f"Warning: {warning}" for warning in model.warnings]
    return [f"{len(model.profiles)} stations; {nodes}; layers: {names}", *warnings]


def _result_of(model: PrismModel) -> Prism:
    names, stations = [layer.name for layer in model.layers], [profile.name for profile in model.profiles]
    thickness = np.diff(model.bottoms, prepend=0)
    summary = {
        "layers": names,
        "prism_layers": names[: thickness.shape[1]],
        "thickness_km": dict(zip(stations, thickness, strict=True)),
        "warnings": model.warnings,
        "config": model.settings.model_dump(),
    }
    return Prism(
        json.loads(to_json(summary)),
        _layers=model.layers,
        stations=stations,
        positions=np.array([profile.position for profile in model.profiles])[:, ::-1],
        polygon=model.polygon[:, ::-1],
        geographic=model.axes.geographic,
        thickness=thickness,
        materials={layer.name: np.array([layer.upper, layer.lower]) for layer in model.layers},
        flat_tops={layer.name: layer.top for layer in model.layers if not isinstance(layer.top, Surface)},
    )


def _write(output: Path, overwrite: bool, model: PrismModel, result: Prism) -> None:
    from pyfilo.jobs.prism._report import prism_report

    grids = {grid_file(layer.name): layer.top for layer in model.layers if isinstance(layer.top, Surface)}
    names = ["layers.csv", "report.html", "summary.json", RESULT_FILE, *grids]
    inputs = {path.resolve() for path in model.inputs}
    clashes = {name: output / name for name in names if (output / name).resolve() in inputs}
    with results_folder(output, () if overwrite else names, inputs=clashes) as folder:
        report = prism_report(result)
        for name in ("summary.json", RESULT_FILE):  # they mark the folder as complete
            (folder / name).unlink(missing_ok=True)
        for name, surface in grids.items():
            write_surface(folder / name, surface)
        tops = [result.flat_tops.get(layer.name, grid_file(layer.name)) for layer in model.layers]
        write_layer_table(folder / "layers.csv", model.layers, tops)
        report.write(folder / "report.html")
        write_result(folder, result)
        write_summary(folder, result)
