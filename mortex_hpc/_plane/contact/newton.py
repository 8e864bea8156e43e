"""Semi-smooth Newton on the augmented Lagrangian, p = max(0, p - c · gap).

Contact may be all that holds a part, so its rigid motions are unknowns of their own.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mortex_hpc._algebra.linear_system import LinearSystem
from mortex_hpc._algebra.scaled import Scaled
from mortex_hpc._algebra.solve import Solution, refine, solve_system
from mortex_hpc._base.arrays import best_by
from mortex_hpc._base.errors import SolveError
from mortex_hpc._base.stages import stage
from mortex_hpc._method.equations import Equations
from mortex_hpc._plane.cut.overlap import Overlap
from mortex_kernels.jit import Bools, Floats, Ints

from .constraints import ContactSet
from .equations import DenseEquations, SparseEquations
from .rigid_motions import gap_rows, rigid_motions

_MOST_ITERATIONS = 200
_PATIENCE = 40  # Iterations with no fewer nodes wrong. Changing one node at a time is then slow, but cannot cycle.
_DENSE_UP_TO = 100  # n³ over N^1.5, at which a dense matrix takes about the memory of the sparse factor.
_FEW_PRESSURES, _DENSE_IF_FEW = 2000, 5  # Their memory is no concern, and dense is quicker for so many times more.
_ROUNDING = 1e-11


def with_open_rows_fixed(system: LinearSystem, contact: ContactSet, values: Floats) -> LinearSystem:
    fixed = system.fixed.copy()
    fixed[contact.rows, 0] = values[contact.rows, 0] == 0
    return replace(system, fixed=fixed)


def solve_contact(
    overlap: Overlap,
    contact: ContactSet,
    bound: Equations,
    hanging: Ints,
    system: LinearSystem,
    solver: str,
    timings: dict[str, float],
    rim: Ints,
) -> Solution:
    with stage("contact", timings):
        anchors = _anchors(overlap, contact, rim)
        rigid = rigid_motions(overlap, system, bound, hanging[:, 2], anchors, rim)
        gaps = gap_rows(system, contact.first_rows[0])
        at_rest = rigid.deformation_system(system, gaps, np.zeros(len(rigid.pins)))
        moved_gaps, motion_load = gaps @ rigid.free, rigid.free.T @ system.load.ravel()
    dense = None
    if _dense_pays(len(contact.rows), system.load.size):
        with suppress(SolveError):  # A slender part, held at two nodes, is too soft to condense.
            dense = DenseEquations(at_rest, anchors, moved_gaps, motion_load, solver, timings)
    with stage("contact", timings):
        closed = _touching(contact)
        if dense and dense.is_rough:  # As beside a thin ligament. It still finds nearly all that is closed.
            closed, dense = _iterate(dense, closed)[0][dense.is_pressure] > 0, None
        equations = dense or SparseEquations(at_rest, moved_gaps, motion_load, solver)
        solved, history, imbalance = _iterate(equations, closed)
    if imbalance is not None:
        raise SolveError(_failure(overlap, rigid.pins // 2, imbalance[equations.motions], history))

    deformation, amounts = equations.deformation(solved), equations.unit * solved[equations.motions]
    moved = with_open_rows_fixed(rigid.deformation_system(system, gaps, amounts), contact, deformation)
    try:
        solution = refine(Scaled.of(moved), None, solver, timings, deformation)
    except SolveError:  # A thin ligament costs the iteration digits. It has found what is closed, so solve for that.
        solution = solve_system(moved, solver, timings, rim)
        deformation = solution.values
    solution.support_force.ravel()[rigid.pins] = 0.0  # The iteration has balanced each part, so pins carry nothing.
    whole = deformation + rigid.total(amounts)
    return replace(solution, values=whole, unknowns=solution.unknowns + len(amounts), iterations=len(history))


def _dense_pays(pressures: int, unknowns: int) -> bool:
    most = _DENSE_UP_TO * (_DENSE_IF_FEW if pressures <= _FEW_PRESSURES else 1)
    return bool(pressures**3 <= most * unknowns**1.5)


def _touching(contact: ContactSet) -> Bools:
    """The first guess: what touches already, or else what is nearest in each pair."""
    gaps = [pair.gaps / pair.weights for pair in contact.pairs]
    lengths = [pair.pressures.integrals(pair.pairing.at.weights) for pair in contact.pairs]
    return np.concatenate([gap <= max(gap.min(), 0) + 1e-6 * own for gap, own in zip(gaps, lengths, strict=True)])


def _anchors(overlap: Overlap, contact: ContactSet, rim: Ints) -> Ints:
    elements = overlap.elements
    touching = np.concatenate([pair.elements.ravel() for pair in contact.pairs])
    if len(rim):
        touching = np.append(touching, np.flatnonzero(np.isin(elements.nodes[:, 0], rim)))
    nodes, component = elements.nodes[touching, :3].ravel(), elements.component[touching].repeat(3)
    position = elements.points[nodes] @ (1.0, 0.618)
    return np.unique(nodes[np.append(best_by(component, position), best_by(component, -position))])


def _iterate(equations: DenseEquations | SparseEquations, closed: Bools) -> tuple[Floats, list[int], Floats | None]:
    """The values, the closed nodes in each iteration, and what is left out of balance if that fails.

    The scaling has made c = 1 the natural choice. A pressure's row, load less product, is its gap.
    """
    history: list[int] = []
    load, is_pressure = equations.load, equations.is_pressure
    fewest, patience = len(closed) + 1, _PATIENCE
    while len(history) < _MOST_ITERATIONS:
        history.append(int(closed.sum()))
        active = ~is_pressure
        active[is_pressure] = closed
        values, rest = np.zeros(len(load)), load
        with equations.inverse(active) as inverse:
            for _ in range(4):  # Each step takes back more of what the springs did.
                values[active] += inverse(rest[active])
                rest = load - equations.matrix @ values
        pressures, gaps = values[is_pressure], rest[is_pressure]
        noise = (
            _ROUNDING * max(np.abs(pressures).max(), np.abs(load[active]).max(initial=0)) + 1e-15 * np.abs(values).max()
        )
        wrong = np.where(closed, pressures, gaps) < -noise
        if not wrong.any():
            values[is_pressure] = pressures.clip(min=0)
            allowed = 1e-8 * np.abs(load[active]).max(initial=0) + 1e-14 * np.abs(values).max()
            is_balanced = np.abs(rest[active]).max(initial=0) <= allowed
            return values, history, None if is_balanced else rest
        fewest, patience = (wrong.sum(), _PATIENCE) if wrong.sum() < fewest else (fewest, patience - 1)
        if patience <= 0:
            wrong[wrong.argmax() + 1 :] = False
        closed = closed ^ wrong
    return values, history, rest


def _failure(overlap: Overlap, pinned: Ints, imbalance: Floats, history: list[int]) -> str:
    """`pinned` and `imbalance` have a node and a force for each rigid motion."""
    record = f"Closed nodes by iteration: {', '.join(map(str, history[:_PATIENCE]))}."
    if len(history) == _MOST_ITERATIONS or not len(pinned):
        return f"Contact did not converge in {len(history)} iterations. Try each pair the other way round. {record}"
    loose_node = pinned[np.abs(imbalance).argmax()]
    elements = overlap.elements
    name = overlap.table.name(elements.body[(elements.nodes == loose_node).any(axis=1).argmax()])
    return f"Only contact holds body {name!r}, and the load pulls it off. Reverse the load, or add a support. {record}"
