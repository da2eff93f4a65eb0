"""The commands, which import their work when they run."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pyfilo.plugin_api import Options

_File = Annotated[Path, typer.Argument(help="The main parameter file. Its paths count from the working directory.")]
_NewFolder = Annotated[Path, typer.Option("--output", "-o", help="The folder for the new job.")]
_Resume = Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint.")]
_SampledPeak = Annotated[
    bool, typer.Option("--sampled-peak", help="Scale undeconvolved traces as SEIS_FILO does, for data that it made.")
]


def joint_inv(
    file: _File,
    sampled_peak: _SampledPeak = False,
    resume: _Resume = False,
) -> None:
    """Run a joint_inv job, with one ladder per MPI rank."""
    from pyfilo_legacy.seis_filo._joint_inv import run_joint_inv

    run_joint_inv(file, sampled_peak, resume, say=print)


def disper_fwd(file: _File) -> None:
    """Run a disper_fwd job."""
    from pyfilo_legacy.seis_filo._forward import dispersion_job

    print("\n".join(dispersion_job(file)))


def recv_func_fwd(file: _File, sampled_peak: _SampledPeak = False) -> None:
    """Run a recv_func_fwd job."""
    from pyfilo_legacy.seis_filo._forward import receiver_function_job

    print("\n".join(receiver_function_job(file, sampled_peak)))


def convert(
    file: _File,
    output: _NewFolder = Path("converted"),
    sampled_peak: _SampledPeak = False,
) -> None:
    """Convert a joint_inv job to a config for pyfilo invert."""
    from pyfilo_legacy.seis_filo._convert import write_job

    for note in write_job(file, output, sampled_peak):
        print(note)
    print(f"Next: pyfilo invert {shlex.quote(str(output / 'invert.toml'))}")


def rf_inv(file: _File, resume: _Resume = False) -> None:
    """Run an RF_INV job, with one ladder per MPI rank."""
    from pyfilo_legacy.rf_inv._run import run_rf_inv

    run_rf_inv(file, resume, say=print)


def swpc_3d(
    file: _File,
    threads: Annotated[int | None, typer.Option(help="For each rank; by default its share of the cores.")] = None,
    resume: _Resume = False,
    overwrite: Options.Overwrite = False,
    _input: Annotated[bool, typer.Option("-i", hidden=True)] = False,  # OpenSWPC's flag before the file
) -> None:
    """Run an OpenSWPC 3-D job, on any number of MPI ranks."""
    from pyfilo_legacy.openswpc._run import run

    run(file, threads, resume, overwrite)


def swpc_convert(file: _File, output: _NewFolder = Path("converted")) -> None:
    """Convert an OpenSWPC 3-D job to a config for pyfilo simulate."""
    from pyfilo_legacy.openswpc._translate import write_config

    print(f"Next: pyfilo simulate {shlex.quote(str(write_config(file, output)))}")
