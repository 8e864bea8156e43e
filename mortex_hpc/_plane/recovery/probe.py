"""Find the topmost body at each point, and its solution there."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mortex_hpc._base.arrays import best_by
from mortex_hpc._data.mesh.mesh import Mesh
from mortex_hpc._data.solution.body import BodyResult
from mortex_hpc._data.solution.probe import Probe, as_probe, as_queries, sample
from mortex_hpc._data.solution.values import Values
from mortex_hpc._plane.cut.locate import elements_at
from mortex_kernels.jit import Floats


def probe(bodies: Mapping[str, BodyResult], meshes: Mapping[str, Mesh], points: ArrayLike) -> Probe:
    return as_probe(probed_values(bodies, meshes, as_queries(points, 2)))


def probed_values(bodies: Mapping[str, BodyResult], meshes: Mapping[str, Mesh], queries: Floats) -> Values:
    displacement, (stress, strain) = np.full((len(queries), 2), np.nan), np.full((2, len(queries), 4), np.nan)
    missing = np.arange(len(queries))
    for name in reversed(list(bodies)):
        if not len(missing):
            break
        # The mesh alone says that a body is elsewhere, which spares a sweep its far field.
        wanted, low, high = queries[missing], meshes[name].points.min(axis=0), meshes[name].points.max(axis=0)
        if not (np.abs(wanted - (low + high) / 2) <= (high - low) / 2 + 0.1 * (high - low).max()).all(axis=1).any():
            continue
        body = bodies[name]
        table = body._elements
        query, element, outside = elements_at(
            wanted, table.points, table.nodes, table.kinds, table.triangles, table.triangle_element
        )
        best = best_by(query, -outside)
        found = missing[query[best]]
        at = sample(body, element[best], queries[found])
        displacement[found], stress[found], strain[found] = at.displacement, at.stress, at.strain
        missing = np.delete(missing, query[best])
    return Values(displacement, stress, strain)
