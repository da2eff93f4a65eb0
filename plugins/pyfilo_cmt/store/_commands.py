"""The commands that make stores, which import their work when they run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pyfilo.plugin_api import Options


def greens(
    config: Options.Config,
    output: Options.Output = Path("out"),
    workers: Options.Workers = None,
    threads: Annotated[int, typer.Option(help="Threads of each process or rank.")] = 1,
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Build a store of 3-D Green's functions, by reciprocity."""
    from pyfilo.runtime import print_result
    from pyfilo_cmt.store._job import greens

    store = greens(config, output, workers=workers, threads=threads, resume=resume, overwrite=overwrite, progress=True)
    print_result(store, output)


def import_greens(
    folder: Annotated[Path, typer.Argument(help="OpenSWPC's odir, or the green folder in it.", show_default=False)],
    rise: Annotated[float, typer.Option(help="Its green_trise, in s.", show_default=False)],
    time_step: Annotated[float, typer.Option(help="Its dt, in s.", show_default=False)],
    band: Annotated[tuple[float, float], typer.Option(metavar="A B", help="Where the traces are valid, in Hz.")],
    shape: Annotated[str, typer.Option(help="Its stftype.")] = "kupper",
    output: Options.Output = Path("out"),
    resume: Options.Resume = False,
    overwrite: Options.Overwrite = False,
) -> None:
    """Make a store from the SAC files of OpenSWPC's Green's mode."""
    from pyfilo.runtime import print_result
    from pyfilo_cmt.store._openswpc_import import import_greens

    options: dict[str, Any] = {"resume": resume, "overwrite": overwrite, "progress": True}
    store = import_greens(folder, output, rise=rise, time_step=time_step, band=band, shape=shape, **options)
    print_result(store, output)
