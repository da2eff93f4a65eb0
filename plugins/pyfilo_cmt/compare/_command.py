"""The command, which imports its work when it runs."""

from pathlib import Path
from typing import Annotated

import typer

from pyfilo.plugin_api import Options, launched_ranks
from pyfilo.runtime import print_result


def compare(
    first: Annotated[Path, typer.Argument(help="QuakeML, ndk, CMTSOLUTION, CSV, or a folder that cmt wrote.")],
    second: Annotated[Path | None, typer.Argument(help="A catalogue to compare it with.")] = None,
    output: Options.Output = Path("out"),
    plate: Annotated[Path | None, typer.Option(help="A GMT grid of the plate's surface.")] = None,
    grid_unit: Annotated[str | None, typer.Option(help="km or m, in place of what the grid says.")] = None,
    grid_positive: Annotated[str | None, typer.Option(help="down or up; Slab2 is up.")] = None,
    max_time: Annotated[float, typer.Option(help="s between matching centroids.")] = 30,
    max_distance: Annotated[float, typer.Option(help="km between matching centroids, on the map.")] = 100,
    max_offset: Annotated[float, typer.Option(help="km of an interplate event above or below the plate.")] = 5,
    max_dip: Annotated[float, typer.Option(help="Of an interplate thrust, in degrees.")] = 25,
    max_tilt: Annotated[float, typer.Option(help="Degrees between its plane and the plate.")] = 30,
    azimuth: Annotated[float | None, typer.Option(help="Of the sections; by default down the plate's dip.")] = None,
    sections: Annotated[int | None, typer.Option(help="How many; by default up to 4.")] = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Compare moment tensor catalogues, and class events against a plate."""
    arguments = dict(locals())
    from pyfilo_cmt.compare._job import compare

    rank, _ = launched_ranks()
    if rank == 0:  # one rank is enough
        print_result(compare(**arguments), output)
