"""The exceptions and warnings that pyfilo raises on purpose."""

import warnings


class PyfiloError(Exception):
    """A failure whose message is meant for the user; the command line prints it without a traceback."""


class InputError(PyfiloError, ValueError):
    """Bad input. The message names the file, the line or key, and the cure."""


class PluginError(PyfiloError):
    """A plugin failed to load, raised, or broke its contract. The message names it."""


class InputWarning(UserWarning):
    """Part of a file was ignored, or was read by an assumption. The message names the file."""


def warn_of_input(message: str) -> None:
    """Issue an `InputWarning`. Python shows each message once, however often its file is read."""
    warnings.warn(message, InputWarning, stacklevel=1)
