"""A model and the parameters to solve it for."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from mortex_hpc._api.growth import Growth
from mortex_hpc._api.loading import load
from mortex_hpc._api.model import Model
from mortex_hpc._api.result import Result
from mortex_hpc._api.solving import solved
from mortex_hpc._base.checks import whole_number
from mortex_hpc._base.errors import InputError, MortexError, MortexWarning
from mortex_hpc._base.notes import Notes
from mortex_hpc._data.problem.part import Problem

from ._cases import Grid, Parameters, expand_cases, fingerprint, key_of, mesh_digest, named_by, plain, this_solver
from ._code import code_digest
from ._growing import GROWTH_FIGURES, as_the_file_says, broke_off, failure_of, grown
from ._store import Record, Store
from ._table import Table, load_table, partial_path, table_of
from ._workers import run_in_processes

Figures = Callable[..., Mapping[str, Any]]


@dataclass(frozen=True)
class Status:
    """The cases' parameters, by how each stands. A case whose inputs have changed is missing."""

    done: list[Parameters]
    failed: list[tuple[Parameters, str]]  # With the reason.
    missing: list[Parameters]
    # Those of the done that another version solved, with that version.
    by_other_versions: list[tuple[Parameters, str]] = field(default_factory=list)


class Study:
    """`model(**parameters)` makes each case's model, and `figures(result)` maps names to its numbers.

    `figures` also gets those parameters that it names. `parameters` maps each name to a list of values,
    and every combination is a case; a list of such mappings gives their cases in turn. `path` is the
    collected table, and the cases are kept in a folder beside it.

    With `growth`, each case grows its cracks instead, and has the figures life, final_length and stopped. It is
    True for a model file's [growth] table, or a function `growth(model)` that returns `model.grow(...)` and gets
    the parameters that it names. `figures` and `result` then give the `Growth` in place of a result.
    """

    def __init__(
        self,
        model: Callable[..., Model],
        parameters: Grid | Sequence[Grid],
        figures: Figures | None = None,
        path: str | PathLike[str] | None = None,
        *,
        keep_results: bool = False,
        growth: bool | Callable[..., Growth] = False,
    ) -> None:
        if not (callable(growth) or isinstance(growth, bool)):
            raise InputError("A study's growth must be True, or a function of the model that returns model.grow(...).")
        self._growth = as_the_file_says if growth is True else growth or None
        if not callable(model) or not (figures is None or callable(figures)):
            raise InputError("A study's model and figures must be functions.")
        self._model, self._figures, self._keep_results = model, figures, keep_results
        self._cases, self._path = expand_cases(parameters), None if path is None else Path(path).resolve()
        self._file: Path | None = None  # Where a job can read it again.
        self._source = ""
        self._plot: dict[str, Any] = {}
        self._errors: tuple[str, ...] = ()  # The figures that a study file compares with an exact value.
        # What the figures function does to its own caches and counters is no change: digests after and before.
        self._unchanged: dict[str, str] = {}

    @property
    def cases(self) -> list[Parameters]:
        """Each case's parameters, in order."""
        return [dict(case) for case in self._cases]

    @property
    def path(self) -> Path:
        """Of the collected table."""
        return self._path or Path("study.h5").resolve()

    @property
    def _store(self) -> Store:
        return Store(self.path.with_name(f"{self.path.stem}.cases"))

    def status(self) -> Status:
        """Which cases are done, failed and missing."""
        records = list(zip(self.cases, self._records(), strict=True))
        return Status(
            done=[case for case, record in records if record and not record.failure],
            failed=[(case, record.failure) for case, record in records if record and record.failure],
            missing=[case for case, record in records if not record],
            by_other_versions=[(case, record.solved_by) for case, record in records if record and _is_older(record)],
        )

    def run(
        self, processes: int = 1, progress: Callable[[int, int], None] | None = None, *, again: bool = False
    ) -> Table:
        """Solve the cases that are not done, then collect. `progress(finished, total)` follows each.

        With `again`, the cases that another version of mortex-hpc solved are solved too.
        """
        return self._run(whole_number(processes, "processes"), progress, processes > 1, again)

    def collect(self) -> Table:
        """Write the table, with a row for every case, done or not.

        If that would replace finished figures with none, it goes to NAME.partial.h5 instead, with a warning.
        """
        return self._collect(self._records())

    def result(self, **parameters: Any) -> Any:
        """The stored result of the one case that has those parameters."""
        wanted = {name: plain(value, name) for name, value in parameters.items()}
        cases = [case for case in self._cases if all(case.get(name) == value for name, value in wanted.items())]
        if len(cases) != 1:
            raise InputError(f"{len(cases)} cases have the parameters {wanted}. Name exactly one.")
        if not self._keep_results or not (record := self._record(cases[0])) or record.failure:
            raise InputError(f"The case {cases[0]} has no stored result. Run the study with keep_results.")
        return load(self._store.result_path(key_of(cases[0]), record.fingerprint))

    def _run(self, processes: int, progress: Callable[[int, int], None] | None, isolated: bool, again: bool) -> Table:
        records = self._records()
        todo = [k for k, record in enumerate(records) if needs_solving(record, again)]
        report = progress or (lambda *_: None)
        report(len(records) - len(todo), len(records))
        finished = run_in_processes(self, todo, processes) if isolated else ((k, self._run_case(k)) for k in todo)
        for count, (k, record) in enumerate(finished, start=len(records) - len(todo) + 1):
            if record.failure and (earlier := records[k]) and not earlier.failure:
                record = replace(earlier, warnings=[*earlier.warnings, f"Solving it again failed: {record.failure}"])
            records[k] = record
            report(count, len(records))
        return self._collect(records)

    def _collect(self, records: list[Record | None]) -> Table:
        table, partial = table_of(self._cases, records), partial_path(self.path)
        # Loading also refuses to replace a file of another kind.
        lost = table._unfinished_among(load_table(self.path)) if self.path.exists() else 0
        table._is_partial = lost > 0
        table._save(partial if lost else self.path, self._source)
        if lost:
            Notes().warn([
                f"{self.path} has figures for {lost} cases that are now missing or failed, so it is left as it was, "
                f"and the new table is {partial.name}. Solve those cases, or delete {self.path.name} to give them up."
            ])  # fmt: skip
        else:
            partial.unlink(missing_ok=True)
        return table

    def _records(self) -> list[Record | None]:
        return [self._record(case) for case in self._cases]

    def _record(self, case: Parameters) -> Record | None:
        """The stored record that is of the case as it now stands, whichever version solved it."""
        for record in self._store.records(key := key_of(case)):
            needs_result = self._keep_results and not record.failure
            if needs_result and not self._store.result_path(key, record.fingerprint).exists():
                continue
            try:
                now = self._built(case, record.solved_by)[3]
            except Exception:  # A case that cannot be built has no fingerprint, and only a failure matches that.
                now = ""
            if record.fingerprint == now:
                return record
        return None

    def _built(self, case: Parameters, solved_by: str = "") -> tuple[Model, Problem, list[str], str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MortexWarning)
            model = self._model(**case)
        if not isinstance(model, Model):
            raise InputError(f"The study's model function must return a Model, not a {type(model).__name__}.")
        problem = model._problem()
        meshes = [mesh_digest(part.mesh) for part in problem.parts]
        asked = self._figures_digest()
        if self._growth and model._growth:
            asked += code_digest(vars(model._growth))
        return model, problem, meshes, fingerprint(problem, meshes, asked, solved_by)

    def _figures_digest(self) -> str:
        now = self._code_digest()
        return self._unchanged.get(now, now)

    def _code_digest(self) -> str:
        return code_digest((self._figures, self._growth) if self._growth else self._figures)

    def _run_case(self, k: int) -> Record:
        """A case's own failure is recorded. A failure to write stops the study."""
        case, store, start = self._cases[k], self._store, time.perf_counter()
        record, result, problem = Record(case, ""), None, None
        try:
            model, problem, meshes, mark = self._built(case)
            record = Record(case, mark, {part.name: name for part, name in zip(problem.parts, meshes, strict=True)})
        except Exception as error:
            record = replace(record, failure=_reason(error))
        if problem:
            parts = tuple(
                replace(part, mesh=store.streamed(part.mesh, record.meshes[part.name])) for part in problem.parts
            )
            problem, before = replace(problem, parts=parts), self._figures_digest()
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", MortexWarning)
                    result = grown(self._growth, model, case) if self._growth else solved(problem, None)
                    figures = {} if broke_off(result) else self._figures_of(result, case)
                said = [str(each.message) for each in caught if not str(each.message).startswith("MKL is not")]
                record = replace(record, figures=figures, warnings=said)
            except Exception as error:
                record = replace(record, failure=_reason(error))
            self._unchanged = {self._code_digest(): before}
        if broke_off(result):
            record = replace(record, failure=failure_of(result, store.keep_unfinished(key_of(case), result)))
        record = replace(record, seconds=time.perf_counter() - start)
        store.save(key_of(case), record, result if self._keep_results else None)
        return record

    def _figures_of(self, result: Result | Growth, case: Parameters) -> dict[str, Any]:
        always = GROWTH_FIGURES if isinstance(result, Growth) else ("unknowns", "energy")
        figures: dict[str, Any] = {name: getattr(result, name) for name in always}
        if self._figures:
            own = self._figures(result, **named_by(self._figures, case))
            if not isinstance(own, Mapping):
                raise InputError(f"The figures function must return a mapping from names to numbers, not {own!r}.")
            figures |= {str(name): plain(value, name) for name, value in own.items()}
        if twice := sorted(figures.keys() & {*case, *Table.BOOKKEEPING}):
            raise InputError(f"The name {twice[0]!r} is used twice among the parameters and figures. Rename one.")
        return figures


def needs_solving(record: Record | None, again: bool) -> bool:
    return not record or bool(record.failure) or (again and _is_older(record))


def _is_older(record: Record) -> bool:
    return not record.failure and record.solved_by != this_solver()


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, MortexError) else f"{type(error).__name__}: {error}"
