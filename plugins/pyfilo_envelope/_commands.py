"""The commands, which import their work when they run."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pyfilo.plugin_api import Options, launched_ranks

_Pair = tuple[float, float]


def envelope(
    files: Annotated[list[Path], typer.Argument(help="Waveforms, folders of them, or a folder that simulate wrote.")],
    output: Options.Output = Path("out"),
    band: Annotated[_Pair, typer.Option(metavar="A B", help="Hz. A first number of 0 makes a low-pass.")] = (1.0, 5.0),
    smooth: Annotated[float, typer.Option(help="The moving average, or hilbert's low-pass period, in s.")] = 1.0,
    method: Annotated[str, typer.Option(help="rms or hilbert.")] = "rms",
    ready: Annotated[bool, typer.Option("--ready", help="The files are envelopes already.")] = False,
    stations: Annotated[Path | None, typer.Option(help="StationXML, whose responses are removed, or a table.")] = None,
    events: Annotated[Path | None, typer.Option(help="QuakeML or a table, which gives the source.")] = None,
    event: Annotated[int | None, typer.Option(help="Which of the events, from 1 in order of time.")] = None,
    station: Annotated[str, typer.Option(help="A pattern.")] = "*",
    channels: Annotated[str, typer.Option(help="A pattern, such as '*Z'.")] = "*",
    window: Annotated[
        _Pair | None, typer.Option(metavar="A B", help="s from the origin, or else from the first sample.")
    ] = None,
    distance: Annotated[
        _Pair | None, typer.Option(metavar="A B", help="Least and greatest, km from the epicentre.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="m/s, mm/s, um/s, nm/s or unknown: not counts.")] = None,
    compare: Annotated[list[Path] | None, typer.Option(help="A simulation or other records. Repeatable.")] = None,
    shift: Annotated[float, typer.Option(help="The greatest shift in a comparison, s.")] = 3.0,
    vs: Annotated[float, typer.Option(help="For S onsets and the scattering curve, km/s.")] = 3.5,
    medium: Annotated[
        _Pair, typer.Option(metavar="A B", help="Of that curve: RMS fraction, correlation length in km.")
    ] = (0.03, 1.0),
    overwrite: Options.Overwrite = False,
) -> None:
    """Make envelopes, and measure their peaks and widths."""
    arguments: dict[str, Any] = {**locals(), "compare": compare or ()}
    from pyfilo.runtime import print_result
    from pyfilo_envelope.envelopes._job import envelope

    if not launched_ranks()[0]:  # one rank is enough
        print_result(envelope(**arguments), output)


def stf(config: Options.Config, output: Options.Output = Path("out"), overwrite: Options.Overwrite = False) -> None:
    """Estimate a source time function from envelopes."""
    from pyfilo.runtime import print_result
    from pyfilo_envelope.stf._job import stf

    if not launched_ranks()[0]:
        print_result(stf(config, output, overwrite=overwrite), output)
