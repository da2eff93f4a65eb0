"""A config's faults, for whichever command it is meant."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import BaseModel

from pyfilo._errors import InputError
from pyfilo.config._loading import Config, ConfigSource, read_config
from pyfilo.config._registry import installed
from pyfilo.io._text import nearest_name


@dataclass(frozen=True)
class ChecksSource:
    """A check that validates the config itself, since plugins' tables in it are validated only as they are built."""

    describe: Callable[[Config], list[str]]

    def __call__(self, source: Config) -> list[str]:
        return self.describe(source)


def check(config: ConfigSource, command: str | None = None) -> list[str]:
    """Read a config and its data, and try its forward models, without running it. Return a description, line by line.

    A fault raises `InputError` or `PluginError`. For a network, the message lists every station that has one.
    `command` says what the config is for, such as "rf"; by default its keys do.
    """
    source = read_config(config)
    command = command or command_of(source)
    if command not in command_schemas():
        raise InputError(f"no command {command!r} takes a config; {nearest_name(command, command_schemas())}")
    schema, describe = installed().find("pyfilo_checks", command).value
    return describe(source if isinstance(describe, ChecksSource) else source.validate(schema))


def command_of(source: Config) -> str:
    """Return the command whose schema has most of the config's keys; of equals, the one with fewest other tables."""
    keys = _given_keys(source.table)
    fits = {
        name: (len(keys & _known_keys(schema)), name == "invert", -len(schema.model_fields))
        for name, schema in command_schemas().items()
    }
    return max(fits, key=fits.__getitem__)


def command_schemas() -> dict[str, type[BaseModel]]:
    offered = {name: offers[0].value for name, offers in installed().offers("pyfilo_checks").items()}
    return {name: schema for name, (schema, _) in offered.items()}


def _given_keys(table: Mapping[str, Any]) -> set[str]:
    return {*table, *(f"{key}.{inner}" for key, part in table.items() if isinstance(part, Mapping) for inner in part)}


def _known_keys(schema: type[BaseModel]) -> set[str]:
    keys = set(schema.model_fields)
    for key, field in schema.model_fields.items():
        for member in (field.annotation, *get_args(field.annotation)):
            keys |= {f"{key}.{inner}" for inner in getattr(member, "model_fields", ())}
    return keys
