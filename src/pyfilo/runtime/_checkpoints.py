"""The one writer of work in progress: NumPy arrays and a JSON header in a zip file, with nothing pickled."""

import contextlib
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.io._atomic import atomic_path


@dataclass(frozen=True)
class CheckpointFormat:
    """A kind of checkpoint. Files of its earlier versions open too, and their header has their ``format_version``."""

    name: str
    version: int
    compressed: bool = False

    class Damaged(InputError):
        """The file is missing, cut short or of another kind."""

    def save(self, path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """Write it whole or not at all."""
        text = json.dumps({"format": self.name, "format_version": self.version, **header})
        method = zipfile.ZIP_DEFLATED if self.compressed else zipfile.ZIP_STORED
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w", method, compresslevel=1) as file:
            for name, array in {"header": text, **arrays}.items():
                # Text always shrinks, whereas noisy samples take long to deflate and hardly do.
                file.compression = zipfile.ZIP_DEFLATED if name == "header" else method
                with file.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

    @contextlib.contextmanager
    def open(self, path: Path) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
        """Yield the header, and the arrays, which are read when used."""
        try:
            with np.load(path, allow_pickle=False) as file:
                header = json.loads(str(file["header"]))
                if header["format"] != self.name:
                    raise ValueError(f"its format is {header['format']}")
                if header["format_version"] > self.version:
                    raise InputError(f"{path} was written by a newer pyfilo; upgrade to open it")
                yield header, file
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise self.Damaged(
                f"{path} is damaged or is no checkpoint ({error}); start again with --overwrite"
            ) from None
