"""The length that each tip starts with: that of its crack, shared among the crack's tips.

A crack is all that hangs together in the material. One feature may be several, and several may be one.
"""

import numpy as np
import shapely

from mortex_hpc._data.problem.features import is_crack
from mortex_hpc._features.curves import Curves, Points, as_points, as_xy
from mortex_kernels.jit import Floats
from mortex_kernels.topology import lowest_connected

from .solving import State

_TOUCHING = 1e-6  # Of the length of the features' cracks.


def starting_lengths(state: State, stack: int, seams: Curves, wanted: Points) -> Floats:
    """For those tips of the stack. `seams` are both faces of its meshed cracks."""
    built = state.settled.built
    cracks = [
        (member.shape.name, patch.part.mesh.points[member.faces[:, 0, :2]])
        for patch in built.patches
        for member in patch.members
        if is_crack(member.shape.feature) and member.shape.stack == stack
    ]
    drawn = shapely.linestrings(np.vstack([edges for _, edges in cracks]))
    meshed = shapely.linestrings(as_xy(np.column_stack([seams.start, seams.end])))
    lengths = np.append(shapely.length(drawn), seams.lengths / 2)
    tree, near = shapely.STRtree(np.append(drawn, meshed)), _TOUCHING * shapely.length(drawn).sum()
    crack = lowest_connected(len(lengths), *tree.query(tree.geometries, "dwithin", near).astype(np.int64))

    def crack_at(points: Points) -> np.ndarray:
        return crack[tree.nearest(shapely.points(as_xy(points)))]

    ground = built.ground
    former = ground.tips[ground.table.stack[ground.tip_bodies] == stack]
    gaps = [shapely.distance(shapely.points(as_xy(former)), shapely.multilinestrings(each)) for each in (drawn, meshed)]
    still_tips = former[(gaps[0] > near) & (gaps[1] <= near)]
    own_tips = as_points([tip.tip for name, _ in cracks for tip in state.near.cracks(name)])
    counts = np.bincount(crack_at(np.append(own_tips, still_tips)), minlength=len(crack))
    return np.bincount(crack, lengths)[crack_at(wanted)] / counts[crack_at(wanted)]
