"""joint_inv: the converted job runs in pyfilo, and its posterior is written in both programs' layouts."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pyfilo
from pyfilo.plugin_api import Display, launched_ranks
from pyfilo_legacy._output_files import PYFILO_FILES, set_aside
from pyfilo_legacy.seis_filo._convert import convert
from pyfilo_legacy.seis_filo._histograms import write_histograms
from pyfilo_legacy.seis_filo._syntax import ParameterFile

_SEIS_FILO_FILES = ("*.ppd", "v[ps]_z.mean", "vmod_out.[0-9]*", "proposal.count", "likelihood.history", "temp.history")
_MOST_BINS = 2_000


def run_joint_inv(path: Path, sampled_peak: bool, resume: bool, say: Callable[[str], None]) -> None:
    """Run a joint_inv parameter file in the working directory. `say` is given each line to tell the user."""
    rank, ranks = launched_ranks()
    if rank:
        pyfilo.invert({})  # only the first rank reads the job; the others serve it
        return
    job, here = ParameterFile(path), Path()
    for key in ("n_bin_z", "n_bin_vs", "n_bin_sig", *["n_bin_vp"] * job["solve_vp"]):
        job.require(1 <= job[key] <= _MOST_BINS, key, f"give from 1 to {_MOST_BINS}")
    job.require(job["amp_max"] > job["amp_min"], "amp_max", "it must exceed amp_min")
    with tempfile.TemporaryDirectory() as folder:
        conversion = convert(job, Path(folder), sampled_peak, ranks)
        config = conversion.write(path)
        with Display(True) as display:
            for note in conversion.notes:
                display.say(note)
        if not (resume and (here / "checkpoint.npz").exists()):
            for note in set_aside(file for pattern in PYFILO_FILES + _SEIS_FILO_FILES for file in here.glob(pattern)):
                say(note)
        posterior = pyfilo.invert(config, here, workers=1, resume=resume, progress=True)
    write_histograms(job, conversion.data_sets, posterior)
    say(f"The run has {'converged' if posterior.converged else 'not converged'}. Report: report.html")
    if ranks < 4:
        say("Convergence is judged across 4 or more ladders: use mpirun -n 4, or pyfilo legacy convert.")
