"""The command line's entry point."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable

import typer

import pyfilo
from pyfilo._errors import InputError, InputWarning, PluginError, PyfiloError
from pyfilo._signals import StopRequest
from pyfilo.config._registry import FRAMEWORK, Registry, describe, installed
from pyfilo.runtime._ranks import launched_ranks

_SETTINGS = {
    "no_args_is_help": True,
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}


def main() -> None:
    """Exit with 2 for bad input or a faulty plugin, 1 for other failures, and 130 when interrupted."""
    stop = StopRequest()
    warnings.showwarning = functools.partial(_show_warning, warnings.showwarning)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a cluster's locale may be ASCII
    try:
        application = _application(installed())
        if stop.has_arrived:
            raise KeyboardInterrupt
        application(prog_name="pyfilo")
    except BaseException as error:
        # An interruption may surface as another error, such as the ImportError of a module that was being loaded.
        if stop.has_arrived and not isinstance(error, SystemExit):
            sys.exit(130)
        if not isinstance(error, PyfiloError | MemoryError) or os.environ.get("PYFILO_TRACEBACK"):
            raise
        print(f"pyfilo: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | PluginError) else 1)


def _show_warning(show_other: Callable[..., None], message: Warning | str, category: type, *place: object) -> None:
    if not issubclass(category, InputWarning):
        show_other(message, category, *place)
    elif not launched_ranks()[0]:
        print(f"Warning: {message}", file=sys.stderr)


def _application(registry: Registry) -> typer.Typer:
    application = _group("Ocean-bottom seismology, from seafloor records to Earth structure.")
    application.callback()(_options)
    commands = registry.offers("pyfilo_commands")
    built_in = [name for name, offers in commands.items() if offers[0].plugin == FRAMEWORK]
    groups: dict[str, typer.Typer] = {}
    for name, offers in commands.items():
        group, _, verb = name.rpartition(" ")
        try:
            if len(offers) > 1 or group in built_in:
                raise PluginError("that name is taken")
            if name not in built_in:
                trial = _group("")
                trial.command(verb)(offers[0].value)
                typer.main.get_command(trial)  # a bad signature must fail here, and not for every command
        except Exception as error:
            registry.failures[offers[0].plugin] = f"the command {name}: {describe(error)}"
            continue
        if group and group not in groups:
            groups[group] = _group((registry.plugins[offers[0].plugin].__doc__ or "").split("\n")[0])
            application.add_typer(groups[group], name=group)
        groups.get(group, application).command(verb)(offers[0].value)
    if not launched_ranks()[0]:
        for name, why in registry.failures.items():
            print(f"pyfilo: the plugin {name} failed to load: {why}", file=sys.stderr)
    return application


def _group(help_text: str) -> typer.Typer:
    return typer.Typer(help=help_text, context_settings={"help_option_names": ["-h", "--help"]}, **_SETTINGS)  # type: ignore[arg-type]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pyfilo {pyfilo.__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    pass
