"""The framework's commands. Each imports what it needs when it runs, so that help comes at once."""

import contextlib
import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

import pyfilo
from pyfilo.cli._options import Options
from pyfilo.config._registry import HOOKS, installed
from pyfilo.runtime._ranks import launched_ranks
from pyfilo.runtime._terminal import print_result


def invert(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Sample the velocity structure of a station or a network."""
    from pyfilo.config._loading import read_config
    from pyfilo.runtime._terminal import print_result

    try:
        is_network = "stations" in read_config(config).table
    except pyfilo.InputError:
        is_network = False  # the job reports it, once under MPI
    job = pyfilo.invert_network if is_network else pyfilo.invert
    with _resumable():
        result = job(config, output, workers=workers, resume=resume, overwrite=overwrite, progress=True)
    print_result(result, output)
    failed = [row["station"] for row in result if row["status"] == "failed"] if isinstance(result, list) else []
    if failed:
        raise pyfilo.PyfiloError(f"failed: {', '.join(failed)}. Mend them and run again; the rest will be skipped")


def search(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Search a few parameters by the neighbourhood algorithm."""
    print_result(pyfilo.search(config, output, workers=workers, overwrite=overwrite, progress=True), output)


def simulate(
    config: Options.Config,
    output: Options.Output = Path("out"),
    threads: Options.Threads = None,
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Compute waves in a 3-D model by finite differences."""
    with _resumable():
        simulation = pyfilo.simulate(config, output, threads=threads, resume=resume, overwrite=overwrite, progress=True)
    print_result(simulation, output)


def forward(
    model: Annotated[Path, typer.Argument(help="A layered model.", show_default=False)],
    output: Options.Output = Path("out"),
    periods: Annotated[tuple[float, float] | None, typer.Option(metavar="A B", help="Shortest and longest, s.")] = None,
    modes: Annotated[int, typer.Option(help="How many surface-wave modes.")] = 1,
    slowness: Annotated[float, typer.Option(help="Of the incident wave, s/km.")] = 0.06,
    phase: Annotated[str, typer.Option(help="The incident wave, P or S.")] = "P",
    gauss: Annotated[float, typer.Option(help="The a of the Gaussian filter, 1/s.")] = 2.5,
    dt: Annotated[float, typer.Option(help="Sample interval, s.")] = 0.05,
    window: Annotated[tuple[float, float], typer.Option(metavar="A B", help="First and last time, s.")] = (-5, 25),
    water_level: Annotated[float | None, typer.Option(help="For the receiver function, such as 0.001.")] = None,
    flatten: Annotated[bool, typer.Option("--flatten", help="Apply Earth flattening.")] = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Compute a model's dispersion curves and waveforms."""
    import numpy as np

    from pyfilo.runtime._terminal import print_result

    if periods and not 0 < periods[0] <= periods[1] < np.inf:
        raise pyfilo.InputError("--periods takes the shortest and the longest period, in s")
    synthetics = pyfilo.forward(
        model,
        output,
        periods=np.geomspace(*periods, 81) if periods else None,
        modes=modes,
        slowness=slowness,
        phase=phase,
        gauss=gauss,
        dt=dt,
        window=window,
        water_level=water_level,
        flatten=flatten,
        overwrite=overwrite,
    )
    print_result(synthetics, output)


def prism(config: Options.Config, output: Options.Output = Path("out"), overwrite: Options.Overwrite = False) -> None:
    """Build a 3-D accretionary prism from 1-D profiles."""
    print_result(pyfilo.prism(config, output, overwrite), output)


def check(
    config: Options.Config,
    command: Annotated[str | None, typer.Option("--for", help="Its command; by default its keys tell.")] = None,
) -> None:
    """Find a config's faults without running it."""
    from pyfilo.config._loading import read_config
    from pyfilo.jobs._check import command_of

    command = command or command_of(read_config(config))
    print("\n".join(pyfilo.check(config, command)))
    print(f"No faults found. Next: pyfilo {command} {shlex.quote(str(config))}")


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out for the list.", show_default=False)] = None,
    folder: Annotated[Path | None, typer.Argument(help="A new folder; by default NAME.", show_default=False)] = None,
) -> None:
    """Make a runnable starter project."""
    if name is None:
        for offered, offers in installed().offers("pyfilo_examples").items():
            print(f"{offered:12}{_first_line(offers[0].value)}")
        return
    folder = folder or Path(name)
    print(f"Next: cd {shlex.quote(str(folder))} && {pyfilo.example(name, folder)}")


def report(
    results: Annotated[Path, typer.Argument(help="A folder that invert wrote.", show_default=False)],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder for it; by default the same.")
    ] = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Make a posterior's report again."""
    from pyfilo.inference.posterior._netcdf import load_posterior

    path = (output or (results if results.is_dir() else results.parent)) / "report.html"
    replaced = path.exists() and output is None
    pyfilo.write_report(load_posterior(results), path, overwrite=overwrite or output is None)
    print(f"Report: {path}" + " (the earlier one is replaced)" * replaced)


def pool(
    results: Annotated[list[Path], typer.Argument(help="Folders that invert wrote.", show_default=False)],
    output: Options.Output = Path("pooled"),
    overwrite: Options.Overwrite = False,
) -> None:
    """Mix several posteriors of one site with equal weights."""
    pyfilo.save(pyfilo.pool(results), output, overwrite=overwrite)
    print(f"Report: {output / 'report.html'}")


def plugins() -> None:
    """List the installed plugins and what each offers."""
    from pyfilo._kernels import BUILD

    registry = installed()
    offers = {label: registry.offers(hook) for hook, label in HOOKS.items()}
    for name, plugin in registry.plugins.items():
        print(f"{name} ({getattr(plugin, '__name__', type(plugin).__name__)}): {_first_line(plugin)}")
        for label, candidates in offers.items():
            offered = [key for key in candidates if any(offer.plugin == name for offer in candidates[key])]
            if offered:
                print(f"  {label}s: {', '.join(offered)}")
    for name, reason in registry.failures.items():
        print(f"{name}: failed to load: {reason}")
    print(f"Kernels: {BUILD}")


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if not launched_ranks()[0]:
            print("\nInterrupted. To go on, run it again with --resume and without --overwrite.", file=sys.stderr)
        raise typer.Exit(130) from None


def _first_line(documented: object) -> str:
    return (documented.__doc__ or "").strip().split("\n")[0]


COMMANDS: dict[str, Callable[..., None]] = {
    "invert": invert,
    "search": search,
    "simulate": simulate,
    "forward": forward,
    "prism": prism,
    "check": check,
    "example": example,
    "report": report,
    "pool": pool,
    "plugins": plugins,
}
