"""``pyfilo cmt``: from records to a catalogue of centroid moment tensors."""

import contextlib
from collections.abc import Container
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pyfilo import InputError, PyfiloError
from pyfilo.config import path_of
from pyfilo.plugin_api import ConfigSource, Display, Workers, load_settings, results_folder, write_summary
from pyfilo.runtime import write_result
from pyfilo_cmt.catalogue._formats import CATALOGUE_FILES, write_catalogue
from pyfilo_cmt.inversion._inputs import CmtSources, read_sources
from pyfilo_cmt.inversion._result import CmtResult, StoredInversions
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.inversion._warnings import summarise_warnings

_EVENT_FILES = ("report.html", "result.npz")
_FILES = ("summary.json", *_EVENT_FILES, *CATALOGUE_FILES)


def cmt(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> CmtResult:
    """Find the centroid moment tensor of one event, or of each event in a catalogue.

    Parameters
    ----------
    config : path or mapping
        A TOML file, or the same tables. In a mapping, ``waveforms``, ``stations`` and ``events`` may be an ObsPy
        Stream, Inventory and Catalog, ``event`` an ObsPy Event, a layered ``model`` a `pyfilo.LayeredModel`, a store's
        ``path`` the result of `greens`, and ``compare`` earlier results.
    output : path, optional
        A folder for the catalogue files, the reports and the result. Without it, nothing is kept on disk.
    workers : int, optional
        How many events to invert at once; by default one for each core.
    overwrite : bool, default False
        Whether to replace results that the folder already holds.
    progress : bool, optional
        Whether to show a catalogue's progress; by default only in a notebook.

    Returns
    -------
    CmtResult
        The summary, with the solutions, waveforms and figures. It is empty on all MPI ranks but the first.

    Raises
    ------
    InputError
        If no event can be inverted. An event that fails does not stop the rest.
    """
    with Workers(workers) as pool, contextlib.ExitStack() as stack:
        if not pool.directs:
            return CmtResult(solutions=[], inversions={})
        settings = load_settings(config, CmtSettings)
        sources, folder = read_sources(settings), None
        if output is not None:
            inputs = dict.fromkeys(CATALOGUE_FILES, path_of(settings.input.events))
            guarded = () if overwrite else (*_FILES, "events")
            folder = stack.enter_context(results_folder(output, guarded, inputs=inputs))
        if len(sources.events) == 1:
            return _invert_lone_event(settings, sources, folder)
        with Display(progress) as display:
            outcomes = _invert_events(settings, sources, folder, pool, display)
        return _finish_catalogue(sources, outcomes, folder)


def check_cmt(settings: CmtSettings) -> list[str]:
    """Return what ``pyfilo check`` prints: each event's stations, why others are left out, and the warnings."""
    from pyfilo_cmt.inversion._problem import prepare_event

    sources = read_sources(settings)
    lines, failures, warnings = list(sources.archive.faults), [], []
    for name, event in sources.events.items():
        try:
            problem = prepare_event(settings, event, sources.archive, sources.metadata)
        except InputError as error:
            failures.append(f"{name}: {error}")
            continue
        nodes = " x ".join(str(last - first + 1) for first, last in problem.box)
        lines.append(f"{name}: {len(problem.records)} stations; {nodes} nodes x {settings.trial_times.size} in time")
        lines += [f"  left out {trace}: {reason}" for trace, reason in problem.dropped.items()]
        warnings += problem.warnings
    if len(failures) == len(sources.events):
        raise InputError(failures[0])
    return [*lines, *failures, *(f"Warning: {warning}" for warning in summarise_warnings(warnings))]


def _invert_lone_event(settings: CmtSettings, sources: CmtSources, folder: Path | None) -> CmtResult:
    from pyfilo_cmt.inversion._event import invert_event, lone_result

    (name,) = sources.events
    with threadpool_limits(1):  # as in a worker, so that an event gives the same alone and in a catalogue
        outcome = invert_event(*sources.of_event(settings, name))
    result = lone_result(sources, outcome)
    if folder:
        from pyfilo_cmt.inversion._report import event_report

        _replace_results(folder, result, event_report(result))
    return result


def _invert_events(
    settings: CmtSettings, sources: CmtSources, folder: Path | None, pool: Workers, display: Display
) -> dict[str, Any]:
    """Return each event's outcome, or the exception that it raised, in the events' order."""
    from pyfilo_cmt.inversion._event import invert_event

    for name in sources.events:
        event_folder = folder and folder / "events" / name
        pool.submit(name, invert_event, *sources.of_event(settings, name), event_folder)
    outcomes, total = dict[str, Any](), len(sources.events)
    while pool.pending:
        name, outcome = pool.collect()
        outcomes[name] = outcome if not isinstance(outcome, Exception) else outcome.with_traceback(None)
        if folder and not isinstance(outcome, Exception):  # the earlier results are no longer whole
            (folder / "summary.json").unlink(missing_ok=True)
            (folder / "result.npz").unlink(missing_ok=True)
        display.show("Events", len(outcomes), total, f"{len(outcomes)} of {total}")
    return {name: outcomes[name] for name in sources.events}


def _finish_catalogue(sources: CmtSources, outcomes: dict[str, Any], folder: Path | None) -> CmtResult:
    solved = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, Exception)}
    entries = [solved[name].entry if name in solved else _failure(name, outcomes[name]) for name in outcomes]
    if not solved and (folder is None or (folder / CATALOGUE_FILES[0]).exists()):
        kept = "; the earlier results are kept" if folder else ""
        raise InputError(f"every event failed{kept}. The first: {entries[0]['failure']}")
    warnings = summarise_warnings(warning for outcome in solved.values() for warning in outcome.warnings)
    summary = {"events": entries, "warnings": [*sources.archive.faults, *warnings], "config": sources.config}
    result = CmtResult(
        summary,
        solutions=[outcome.solution for outcome in solved.values() if outcome.entry["in_catalogue"]],
        inversions=StoredInversions(folder, entries) if folder else {name: solved[name].inversion for name in solved},
    )
    if folder:
        from pyfilo_cmt.inversion._report import catalogue_report

        _replace_results(folder, result, catalogue_report(result), keep=solved)
        if not solved:
            raise InputError(f"every event failed; see {folder / 'report.html'}. The first: {entries[0]['failure']}")
    return result


def _failure(name: str, error: Exception) -> dict[str, Any]:
    return {"name": name, "failure": str(error) if isinstance(error, PyfiloError) else repr(error)}


def _replace_results(folder: Path, result: CmtResult, report: Any, keep: Container[str] = ()) -> None:
    """Write the results in place of any earlier ones. The folders of the events in `keep` are new, and stay."""
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)
    for path in [path for name in _EVENT_FILES for path in folder.glob(f"events/*/{name}")]:
        if path.parent.name not in keep:
            path.unlink()
    for path in [*folder.glob("events/*"), folder / "events"]:
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
    write_catalogue(folder, result.solutions)
    report.write(folder / "report.html")
    write_result(folder, result)
    write_summary(folder, result)
