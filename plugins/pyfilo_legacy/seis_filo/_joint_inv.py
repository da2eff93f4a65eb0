"""joint_inv: the converted job runs in pyfilo, and its posterior is written in both programs' layouts."""

import sys
import tempfile
from pathlib import Path

import pyfilo
from pyfilo.plugin_api import launched_ranks
from pyfilo_legacy.seis_filo._convert import convert
from pyfilo_legacy.seis_filo._histograms import write_histograms
from pyfilo_legacy.seis_filo._output_files import set_aside
from pyfilo_legacy.seis_filo._syntax import Parameters

_OURS = ("posterior.nc", "profile.csv", "summary.json", "report.html", "checkpoint.npz")
_THEIRS = ("*.ppd", "v[ps]_z.mean", "vmod_out.[0-9]*", "proposal.count", "likelihood.history", "temp.history")
_MOST_BINS = 2_000


def run(path: Path, sampled_peak: bool, resume: bool) -> None:
    rank, ranks = launched_ranks()
    if rank:
        pyfilo.invert({})  # only the first rank reads the job; the others serve it
        return
    job, here = Parameters(path), Path()
    for key in ("n_bin_z", "n_bin_vs", "n_bin_sig", *["n_bin_vp"] * job["solve_vp"]):
        job.require(1 <= job[key] <= _MOST_BINS, key, f"give from 1 to {_MOST_BINS}")
    job.require(job["amp_max"] > job["amp_min"], "amp_max", "it must exceed amp_min")
    with tempfile.TemporaryDirectory() as folder:
        conversion = convert(job, Path(folder), sampled_peak, ranks)
        config = conversion.write(path)
        for note in conversion.notes:
            print(note, file=sys.stderr)
        if not (resume and (here / "checkpoint.npz").exists()):
            set_aside(found for pattern in _OURS + _THEIRS for found in here.glob(pattern))
        posterior = pyfilo.invert(config, here, workers=1, resume=resume, progress=True)
    write_histograms(job, conversion.sources, posterior)
    print(f"The run has {'converged' if posterior.converged else 'not converged'}. Report: report.html")
    if ranks < 4:
        print("Convergence is judged across 4 or more ladders: use mpirun -n 4, or pyfilo legacy convert.")
