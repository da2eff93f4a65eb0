"""Starter projects."""

from pathlib import Path

from pyfilo._errors import InputError
from pyfilo.config._registry import installed


def example(name: str, folder: str | Path) -> str:
    """Fill a new or empty folder with a runnable starter.

    Parameters
    ----------
    name : str
        One of those that ``pyfilo example`` lists, such as "invert".
    folder : path

    Returns
    -------
    str
        The command to run in that folder.
    """
    write_starter = installed().find("pyfilo_examples", name).value
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; choose a new folder")
        return write_starter(folder)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
