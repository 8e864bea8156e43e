"""A study's files. Each is written whole by one process and renamed into place, so none is ever shared."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mortex_hpc._api.growth import Growth
from mortex_hpc._api.result import Result
from mortex_hpc._base.errors import InputError
from mortex_hpc._data.mesh.mesh import Mesh
from mortex_hpc._files.writers.hdf5 import NewerFormat, get, get_mesh, put, put_mesh, reading, writing
from mortex_hpc._files.writers.hdf5_result import FORMAT_VERSION as RESULT_VERSION
from mortex_hpc._files.writers.hdf5_result import put_result

from ._cases import FIRST_VERSION, this_solver

FORMAT_VERSION = 1  # Of the table and the meshes.
CASE_VERSION = 2


@dataclass(frozen=True)
class Record:
    """How one case ended."""

    parameters: dict[str, Any]
    fingerprint: str  # Empty if the model could not be built.
    meshes: dict[str, str] = field(default_factory=dict)  # By body: the name of its file in the store.
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    failure: str = ""
    solved_by: str = field(default_factory=this_solver)


@dataclass(frozen=True)
class Store:
    folder: Path

    def case_path(self, key: str, failed: bool = False) -> Path:
        """A failure has a file of its own, so that it never takes the place of finished figures."""
        return self.folder / "cases" / f"{key}{'-failed' if failed else ''}.h5"

    def result_path(self, key: str, fingerprint: str) -> Path:
        return self.folder / "results" / f"{key}-{fingerprint}.h5"

    def records(self, key: str) -> list[Record]:
        """The case's readable records, a finished one first."""
        found = (_read_record(self.case_path(key, failed)) for failed in (False, True))
        return sorted(filter(None, found), key=lambda record: (bool(record.failure), record.solved_by != this_solver()))

    def save(self, key: str, record: Record, result: Result | Growth | None = None) -> None:
        """The record comes last, so a case that has one is complete."""
        if isinstance(result, Growth) and not record.failure:
            result.save(_in_folder(self.result_path(key, record.fingerprint)))
        elif isinstance(result, Result) and not record.failure:
            with writing(_in_folder(self.result_path(key, record.fingerprint)), "result", RESULT_VERSION) as file:
                put_result(file, result)
        with writing(_in_folder(self.case_path(key, bool(record.failure))), "study case", CASE_VERSION) as file:
            put(file, record=json.dumps(asdict(record)))
        if not record.failure:
            self.case_path(key, failed=True).unlink(missing_ok=True)
            self._unfinished_path(key).unlink(missing_ok=True)

    def keep_unfinished(self, key: str, growth: Growth) -> Path:
        """Until the case is done. Returns the file, as seen from the study's table."""
        growth.save(path := _in_folder(self._unfinished_path(key)))
        return path.relative_to(self.folder.parent)

    def _unfinished_path(self, key: str) -> Path:
        return self.folder / "unfinished" / f"{key}.h5"

    def streamed(self, mesh: Mesh, name: str) -> Mesh:
        """Store the mesh once under its digest, and give it back as read from there."""
        path = self.folder / "meshes" / f"{name}.h5"
        with suppress(InputError):  # It is not there yet, or is damaged.
            return _read_mesh(path)
        with writing(_in_folder(path), "mesh", FORMAT_VERSION) as file:
            put_mesh(file, mesh)
        return _read_mesh(path)


def _read_record(path: Path) -> Record | None:
    try:
        with reading(path, "study case", CASE_VERSION) as file:
            return Record(**{"solved_by": FIRST_VERSION} | json.loads(get(file, "record")))
    except NewerFormat:
        raise
    except InputError:
        return None


def _read_mesh(path: Path) -> Mesh:
    with reading(path, "mesh", FORMAT_VERSION) as file:
        return get_mesh(file)


def _in_folder(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
