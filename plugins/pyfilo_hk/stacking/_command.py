"""The command, which imports its work when it runs."""

from pathlib import Path
from typing import Annotated

import typer

from pyfilo.plugin_api import Options, launched_ranks

_Number = float | None


def hk(
    files: Annotated[list[Path], typer.Argument(help="Radial P receiver functions, or folders that rf wrote.")],
    vp: Annotated[float, typer.Option(help="Of the layer, km/s.")],
    thickness: Annotated[tuple[float, float], typer.Option(metavar="A B", help="Least and greatest, km.")],
    vp_vs: Annotated[tuple[float, float], typer.Option(metavar="A B", help="Least and greatest.")],
    output: Options.Output = Path("out"),
    water_depth: Annotated[_Number, typer.Option(help="km; 0 is land. By default, what rf measured.")] = None,
    water_delay: Annotated[_Number, typer.Option(help="The water's two-way time in s, in place of its depth.")] = None,
    weights: Annotated[str | None, typer.Option(help="Of Ps,PpPs,PpSs and perhaps PsSs,PpPs+w: 0.7,0.2,0.1")] = None,
    above: Annotated[
        list[str] | None, typer.Option(help="A known layer on top: THICKNESS,VP,VS or hk's folder for it. Repeatable.")
    ] = None,
    fixed_vp_vs: Annotated[
        list[float] | None, typer.Option(help="Give the best model at this too. Repeatable.")
    ] = None,
    bootstrap: Annotated[int, typer.Option(help="Draws.")] = 2000,
    seed: int = 0,
    slowness: Annotated[str | None, typer.Option(help='s/km, or a SAC header such as "user1 s/deg".')] = None,
    gauss: Annotated[str | None, typer.Option(help="The Gaussian's a, or a header.")] = None,
    onset: Annotated[str | None, typer.Option(help="The time of direct P in the files, or a header.")] = None,
    overwrite: Options.Overwrite = False,
) -> None:
    """Find a layer's thickness and Vp/Vs by H-kappa stacking."""
    from pyfilo.runtime import print_result
    from pyfilo_hk.stacking._job import stack

    if launched_ranks()[0]:  # one rank is enough
        return
    result = stack(
        files,
        output,
        vp=vp,
        thickness=thickness,
        vp_vs=vp_vs,
        water_depth=water_depth,
        water_delay=water_delay,
        weights=weights,
        above=above or (),
        fixed_vp_vs=fixed_vp_vs,
        bootstrap=bootstrap,
        seed=seed,
        slowness=slowness,
        gauss=gauss,
        onset=onset,
        overwrite=overwrite,
    )
    print_result(result, output)
