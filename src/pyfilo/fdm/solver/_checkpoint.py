"""A run on disk, as a file for each rank."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo.runtime._checkpoints import CheckpointFormat
from pyfilo.runtime._team import Team

_FORMAT = CheckpointFormat("pyfilo-wavefield", 1)


@dataclass(frozen=True)
class WavefieldCheckpoints:
    """Files are named STEP-RANK.npz. A step's are removed only when every rank has written a later one."""

    folder: Path
    identity: Mapping[str, str]
    team: Team

    def save(self, step: int, arrays: Mapping[str, Any], progress: Mapping[str, Any]) -> None:
        header = {"identity": self.identity, "ranks": self.team.size, "progress": progress}
        with self.team.together():
            self.folder.mkdir(exist_ok=True)
            _FORMAT.save(self._path(step), header, arrays)
        for path in set(self.folder.glob(f"*-{self.team.rank}.npz")) - {self._path(step)}:
            path.unlink()

    def load(self, arrays: Mapping[str, Any]) -> tuple[int, dict[str, Any]]:
        """Fill the arrays from the last step that all ranks have, and return it (or 0) with its progress."""
        stems = (path.stem.partition("-")[0] for path in self.folder.glob(f"*-{self.team.rank}.npz"))
        steps_by_rank = self.team.share({int(stem) for stem in stems if stem.isdecimal()})
        step, progress = max(set.intersection(*steps_by_rank), default=0), {}
        with self.team.together():
            if steps_by_rank[0] and not self.team.rank:
                self._read(
                    self._path(step or max(steps_by_rank[0])), {}
                )  # another number of ranks leaves no step in common
        with self.team.together():
            if step:
                progress = self._read(self._path(step), arrays)
        return step, progress

    def _path(self, step: int) -> Path:
        return self.folder / f"{step}-{self.team.rank}.npz"

    def _read(self, path: Path, arrays: Mapping[str, Any]) -> dict[str, Any]:
        with _FORMAT.open(path) as (header, file):
            if changed := [name for name, digest in header["identity"].items() if self.identity.get(name) != digest]:
                cure = "Undo that, or start again with --overwrite"
                raise InputError(f"{path} is of another job: {', '.join(changed)} changed. {cure}")
            if header["ranks"] != self.team.size:
                raise InputError(f"{path} is of a run on {header['ranks']} rank(s); resume on as many")
            for name, array in arrays.items():
                array[...] = file[name].reshape(array.shape)
            return header["progress"]
