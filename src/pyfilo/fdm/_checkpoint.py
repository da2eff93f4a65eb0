"""A run on disk: for each rank, NumPy arrays and a JSON header, with nothing pickled."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo.io._atomic import atomic_path
from pyfilo.parallel._team import Team

_FORMAT, _VERSION = "pyfilo-wavefield", 1


@dataclass(frozen=True)
class Checkpoints:
    """Files are named STEP-RANK.npz. A step's are removed only when every rank has written a later one."""

    folder: Path
    identity: Mapping[str, str]
    team: Team

    def save(self, step: int, arrays: Mapping[str, Any], progress: Mapping[str, Any]) -> None:
        header = {"format": _FORMAT, "format_version": _VERSION, "identity": self.identity, "ranks": self.team.size}
        with self.team.together():
            self.folder.mkdir(exist_ok=True)
            with atomic_path(self._path(step)) as temporary, temporary.open("wb") as file:
                np.savez(file, header=json.dumps(header | {"progress": progress}), **arrays)
        for path in set(self.folder.glob(f"*-{self.team.rank}.npz")) - {self._path(step)}:
            path.unlink()

    def load(self, arrays: Mapping[str, Any]) -> tuple[int, dict[str, Any]]:
        """Fill the arrays from the last step that all ranks have, and return it (or 0) with its progress."""
        stems = (path.stem.partition("-")[0] for path in self.folder.glob(f"*-{self.team.rank}.npz"))
        found = self.team.share({int(stem) for stem in stems if stem.isdecimal()})
        step, progress = max(set.intersection(*found), default=0), {}
        with self.team.together():
            if found[0] and not self.team.rank:
                self._read(self._path(step or max(found[0])), {})  # another number of ranks leaves no step in common
        with self.team.together():
            if step:
                progress = self._read(self._path(step), arrays)
        return step, progress

    def _path(self, step: int) -> Path:
        return self.folder / f"{step}-{self.team.rank}.npz"

    def _read(self, path: Path, arrays: Mapping[str, Any]) -> dict[str, Any]:
        try:
            with np.load(path, allow_pickle=False) as file:
                header = json.loads(str(file["header"]))
                fault = self._fault(header)
                for name, array in () if fault else arrays.items():
                    array[...] = file[name].reshape(array.shape)
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            fault = f"is damaged ({error}); start again with --overwrite"
        if fault:
            raise InputError(f"{path} {fault}")
        return header["progress"]

    def _fault(self, header: Mapping[str, Any]) -> str:
        if header["format"] != _FORMAT or header["format_version"] > _VERSION:
            return "was written by a newer pyfilo; upgrade to resume it"
        if changed := [name for name, digest in header["identity"].items() if self.identity.get(name) != digest]:
            return f"is of another job: {', '.join(changed)} changed. Undo that, or start again with --overwrite"
        return f"is of a run on {header['ranks']} rank(s); resume on as many" * (header["ranks"] != self.team.size)
