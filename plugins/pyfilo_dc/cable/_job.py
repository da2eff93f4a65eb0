"""``pyfilo noise`` for a cable: from strain or its correlations to the picks of each window."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import ConfigSource, Display, Workers, load_settings, results_folder, write_summary
from pyfilo.runtime import write_result
from pyfilo_dc.cable._coherency import RecordPlan, plan_records
from pyfilo_dc.cable._dascore import dascore_records
from pyfilo_dc.cable._gathers import GatherPlan, array_gathers, plan_gathers, trace_gathers
from pyfilo_dc.cable._invert_config import TABLE_FILE, write_picks
from pyfilo_dc.cable._layout import lay_out, some_of
from pyfilo_dc.cable._picking import LEAST_PICKS, pick_windows
from pyfilo_dc.cable._records import array_records, waveform_records
from pyfilo_dc.cable._result import CableResult
from pyfilo_dc.cable._settings import CableSettings

_MARKS_OF_COMPLETION = ("summary.json", "result.npz")
_RESULTS = (*_MARKS_OF_COMPLETION, "report.html", "picks", TABLE_FILE)


def cable_noise(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> CableResult:
    """Pick the modes of surface waves in sliding windows along a fibre-optic cable.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or its tables ``input`` and ``cable``. ``waveforms`` and ``correlations`` may be an array or an
        ObsPy Stream, and ``das`` a DASCore Patch or spool.
    output : path, optional
        A folder for the picks, a report, and the config of their inversion. Without it, nothing is written.
    workers : int, optional
        Local processes; by default one for each core. Under MPI, the ranks are the workers.
    overwrite : bool
        Replace the results in `output`. A config there that was changed is kept.
    progress : bool, optional
        Whether to show progress; by default only in a notebook.

    Returns
    -------
    CableResult
        The summary as a dict, with the windows and figures. It is empty on all MPI ranks but the first.

    Raises
    ------
    InputError
        For bad input; and if there is a folder but no window has enough picks, once the report is written.

    Examples
    --------
    Noise that no two channels share gives no picks.

    >>> strain = np.random.default_rng(0).normal(size=(60, 4000))
    >>> result = cable_noise({"input": {"waveforms": strain}, "cable": {"dt": 0.05, "spacing": 0.01}}, workers=1)
    >>> result.describe()[1]
    '0 of 1 windows of 0.59 km can be inverted'
    """
    with Workers(workers) as pool:
        if not pool.directs:
            return CableResult()
        settings = load_settings(config, CableSettings)
        plan = plan_cable(settings)
        with Display(progress) as display:
            if output is None:
                return _with_water_warning(measure(plan, settings, pool, display))
            positions = settings.cable.positions
            inputs = {TABLE_FILE: positions if isinstance(positions, Path) else None}
            with results_folder(output, () if overwrite else _RESULTS, inputs=inputs) as folder:
                result = _with_water_warning(measure(plan, settings, pool, display))
                _write(folder, result)
            if all(window.frequency.size < LEAST_PICKS for window in result.windows):
                for warning in result.warnings:  # the command gets no result to print them from
                    display.say(f"Warning: {warning}")
                raise InputError(f"no window has enough picks to invert; look at {folder / 'report.html'}")
            return result


def check_cable(settings: CableSettings) -> list[str]:
    """Return what ``pyfilo check`` says of a config."""
    plan = plan_cable(settings)
    layout, chosen = plan.windows.layout, plan.windows.settings
    assert chosen.band
    return [
        f"{layout.rows.size:,} channels {1000 * layout.spacing:.4g} m apart, and {plan.describe()}",
        f"{len(plan.windows.starts)} windows; window = {chosen.window:.4g}, step = {chosen.step:.4g}, "
        f"band = [{chosen.band[0]:.3g}, {chosen.band[1]:.3g}]",
        *plan.warnings,
    ]


def plan_cable(settings: CableSettings) -> RecordPlan | GatherPlan:
    """Survey the input, order its channels, and choose the windows."""
    source, cable = settings.input, settings.cable
    given: Any = source.waveforms if source.correlations is None else source.correlations
    is_array = isinstance(given, np.ndarray)
    if cable.dt and not is_array:
        raise InputError("cable.dt is only for an array, since traces carry their own; remove it")
    if cable.sources is not None and not (is_array and source.correlations is not None):
        raise InputError("cable.sources is only for an array of correlations; remove it")
    plan: RecordPlan | GatherPlan
    if source.correlations is not None:
        if cable.segment:
            raise InputError("cable.segment is only for records, and these are correlations; remove it")
        gathers = array_gathers(given, cable.sources, cable.dt) if is_array else trace_gathers(settings)
        layout, warnings = lay_out(gathers.channels, cable)
        plan = plan_gathers(gathers, layout, settings)
    else:
        if source.das is not None:
            records = dascore_records(source.das)
        else:
            records = array_records(given, cable.dt) if is_array else waveform_records(source)
        layout, warnings = lay_out(records.channels, cable)
        plan = plan_records(records, layout, settings)
    plan.warnings[:0] = warnings
    return plan


def measure(plan: RecordPlan | GatherPlan, settings: CableSettings, workers: Workers, display: Display) -> CableResult:
    """Stack the coherency of each window, and pick it."""
    coherency = plan.stack(workers, display)
    windows, spectra, warnings = pick_windows(plan.windows, coherency, workers, display)
    summary = {
        "channels": plan.windows.layout.rows.size,
        "data": plan.describe(),
        "windows": [
            {"name": window.name, "distance_km": window.distance, "picks": window.frequency.size} for window in windows
        ],
        "warnings": [*plan.warnings, *coherency.warnings, *warnings],
        "config": settings.model_copy(update={"cable": plan.windows.settings}).model_dump(mode="json"),
    }
    return CableResult(summary, windows=windows, spectra=spectra)


def _with_water_warning(result: CableResult) -> CableResult:
    unknown = [window.name for window in result.windows if math.isnan(window.water_depth)]
    cure = "Give cable.water_depth, which is 0 on land, or a column water_depth in cable.positions."
    if len(unknown) == len(result.windows):
        result["warnings"].append(f"The water depth is unknown, so an inversion would take it for dry land. {cure}")
    elif unknown:
        result["warnings"].append(
            f"These windows have no water depth, so cannot be inverted: {some_of(unknown)}. {cure}"
        )
    return result


def _write(folder: Path, result: CableResult) -> None:
    from pyfilo_dc.cable._report import cable_report

    for name in _MARKS_OF_COMPLETION:
        (folder / name).unlink(missing_ok=True)
    result["warnings"] += write_picks(folder, result.windows)
    cable_report(result).write(folder / "report.html")
    write_result(folder, result)
    write_summary(folder, result)
