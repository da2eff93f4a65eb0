"""swpc_3d: the translated job runs in pyfilo, and its traces are written in both programs' layouts."""

from pathlib import Path

import pyfilo
from pyfilo.plugin_api import launched_ranks, write_summary
from pyfilo_legacy.openswpc._traces import earlier_traces, write_traces
from pyfilo_legacy.openswpc._translate import translate

_CURES = {  # the solver's, in the terms of the parameter file
    "Leave time.dt out": "Shorten dt",
    "choose another folder with -o": "change odir",
    "grid.bottom": "the absorber's top, zbeg + (nz - na) dz,",
}


def run(file: Path, threads: int | None, resume: bool, overwrite: bool) -> None:
    is_first = not launched_ranks()[0]
    try:
        translation = translate(file, Path())
        job = translation.job
        folder, title = Path(job["odir"]), job["title"]
        job.require(0 < len(title.encode()) <= 200 and "/" not in title, "title", "give a short name with no /")
        job.require((folder / "wav").is_dir() or not (folder / "wav").exists(), "odir", "its wav must be a folder")
        earlier = earlier_traces(folder, title)
        if earlier and not (overwrite or (resume and any(folder.glob("checkpoint/*.npz")))):
            raise pyfilo.InputError(f"{earlier[0]} exists; change odir, or pass --overwrite")
    except pyfilo.InputError:
        if is_first:  # every rank finds the same fault
            raise
        return
    if is_first:
        translation.warn()
    try:
        simulation = pyfilo.simulate(
            translation.config, folder, threads=threads, resume=resume, overwrite=overwrite, progress=True
        )
    except pyfilo.InputError as error:
        cause = str(error).removeprefix("the config, ")
        for solver_advice, parameter_advice in _CURES.items():
            cause = cause.replace(solver_advice, parameter_advice)
        raise pyfilo.InputError(f"{file}: {cause}") from None
    if simulation is None:
        return
    for path in (folder / "summary.json", *earlier):  # the summary marks a folder as complete, so it comes last
        path.unlink(missing_ok=True)
    write_traces(folder, translation, simulation)
    write_summary(folder, simulation.summary | {"warnings": job.warnings + simulation.summary["warnings"]})
    print(f"Results are in {folder}. Report: {folder / 'report.html'}")
