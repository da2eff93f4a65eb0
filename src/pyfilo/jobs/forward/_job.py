"""The job that computes a layered model's synthetics."""

import json
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.io._models import read_model, write_model
from pyfilo.io._tables import write_table
from pyfilo.jobs.forward._result import CURVE_COLUMNS, Synthetics
from pyfilo.records.traces._sac import write_sac
from pyfilo.runtime._folders import results_folder, to_json, versions, write_summary
from pyfilo.runtime._result import RESULT_FILE, write_result
from pyfilo.waves._plane_waves import greens_function, receiver_function
from pyfilo.waves._surface_waves import Dispersion, Wave, dispersion

_SAC_FILES = ("radial.sac", "vertical.sac", "receiver_function.sac")
_FILES = ("model.csv", "dispersion.csv", "traces.csv", *_SAC_FILES, "report.html", "summary.json", RESULT_FILE)
_MOST_MODES = 100


def forward(
    model: LayeredModel | str | Path,
    output: str | Path | None = None,
    *,
    periods: ArrayLike | None = None,
    modes: int = 1,
    slowness: float = 0.06,
    phase: str = "P",
    gauss: float = 2.5,
    dt: float = 0.05,
    window: tuple[float, float] = (-5, 25),
    water_level: float | None = None,
    flatten: bool = False,
    overwrite: bool = False,
) -> Synthetics:
    """Compute a model's dispersion curves, Green's function and receiver function.

    Parameters
    ----------
    model : LayeredModel or path
    output : path, optional
        The folder for tables, SAC files and a report. By default nothing is written. The SAC files are scaled as
        `invert` reads them, and traces.csv to the incident wave.
    periods : array_like, optional
        In s. By default they run from a tenth of the model's vertical travel time to ten times it.
    modes : int
        How many modes of Rayleigh and of Love waves, counting from the fundamental.
    slowness, phase, gauss, dt, window, water_level, flatten
        As in `receiver_function`.
    overwrite : bool
        Replace the results in `output`.

    Returns
    -------
    Synthetics

    Examples
    --------
    >>> poisson_solid = LayeredModel([0], [3**0.5], [1], [2.7])
    >>> forward(poisson_solid, periods=[10]).dispersion["rayleigh", 0]["phase_velocity_km_s"].round(4)
    array([0.9194])
    """
    name = "a model" if isinstance(model, LayeredModel) else Path(model).name
    model = model.replace() if isinstance(model, LayeredModel) else read_model(model)  # the result's own copy
    if not 1 <= modes <= _MOST_MODES:
        raise InputError(f"modes is {modes}; give how many, from 1 to {_MOST_MODES}")
    periods = _default_periods(model) if periods is None else periods
    curves = {
        (wave, mode): _curve_columns(dispersion(model, periods, wave, mode, flatten=flatten))
        for wave in get_args(Wave)
        for mode in range(modes)
    }
    greens = greens_function(model, slowness, dt, window, gauss, phase, flatten=flatten)
    ratio = receiver_function(model, slowness, dt, window, gauss, phase, water_level, flatten=flatten)
    direct = greens_function(model, slowness, dt, (0, 0), gauss, phase, flatten=flatten)
    settings = {
        "model": name,
        "periods_s": curves["rayleigh", 0]["period_s"],
        "modes": modes,
        "slowness_s_km": slowness,
        "phase": phase,
        "gauss": gauss,
        "dt_s": dt,
        "window_s": window,
        "water_level": water_level,
        "flatten": flatten,
    }
    synthetics = Synthetics(
        json.loads(to_json({"config": settings, "versions": versions()})),
        model=model,
        dispersion=curves,
        greens_function=greens,
        receiver_function=ratio,
        direct_amplitude=float((direct.vertical if phase.upper() == "P" else direct.radial)[0]),
    )
    if output is not None:
        with results_folder(output, () if overwrite else _FILES) as folder:
            _write_synthetics(folder, synthetics)
    return synthetics


def _default_periods(model: LayeredModel) -> Floats:
    travel_time = np.sum(model.thickness / model.vs) + model.water_depth / model.water_vp
    centre = travel_time or 10.0  # a bare half-space has no time scale
    return np.geomspace(centre / 10, 10 * centre, 81)


def _curve_columns(curve: Dispersion) -> dict[str, Floats]:
    return {"period_s": curve.period} | {column: getattr(curve, name) for name, column in CURVE_COLUMNS.items()}


def _write_synthetics(folder: Path, synthetics: Synthetics) -> None:
    from pyfilo.jobs.forward._report import synthetics_report

    write_model(folder / "model.csv", synthetics.model)
    write_table(folder / "dispersion.csv", _dispersion_table(synthetics))
    greens, config = synthetics.greens_function, synthetics["config"]
    traces = {"time_s": greens.time.round(10), "radial": greens.radial, "vertical": greens.vertical}
    write_table(folder / "traces.csv", traces | {"receiver_function": synthetics.receiver_function.amplitude})
    for name, samples in synthetics._scaled_traces().items():
        write_sac(folder / f"{name}.sac", samples, config["dt_s"], config["window_s"][0], **synthetics._sac_header())
    synthetics_report(synthetics).write(folder / "report.html")
    write_result(folder, synthetics)
    write_summary(folder, synthetics)


def _dispersion_table(synthetics: Synthetics) -> dict[str, Any]:
    """Return the curves one after another, with columns that say whose each row is."""
    curves = [
        {"wave": np.full(columns["period_s"].size, wave), "mode": np.full(columns["period_s"].size, mode), **columns}
        for (wave, mode), columns in synthetics.dispersion.items()
    ]
    return {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]}
