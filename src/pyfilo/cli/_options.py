"""The arguments that commands have in common."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer


class Options:
    """Annotations for a command's parameters, so that the same thing has the same flag everywhere."""

    Config: TypeAlias = Annotated[Path, typer.Argument(help="A TOML config.", show_default=False)]
    Output: TypeAlias = Annotated[Path, typer.Option("--output", "-o", help="The folder for results.")]
    Overwrite: TypeAlias = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
    Resume: TypeAlias = Annotated[bool, typer.Option("--resume", help="Go on from where an earlier run stopped.")]
    Threads: TypeAlias = Annotated[int | None, typer.Option(help="Threads of each rank; by default its cores.")]
    Workers: TypeAlias = Annotated[int | None, typer.Option(help="Processes; by default one per core.")]
