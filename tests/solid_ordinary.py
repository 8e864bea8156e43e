"""Cavities, inclusions and penny cracks in random hosts: `python tests/solid_ordinary.py COUNT [FIRST]`.

Each has a closed form. The count is of errors that go unwarned, and of warnings that come with no error.
"""

import sys

import numpy as np
import solid_building as solids
from building import without_advice
from campaigning import asked_seeds
from scipy.spatial.transform import Rotation

import mortex_hpc as mx
from mortex_hpc import generate

LARGE, SMALL = 0.05, 0.01


def _turned(rng, mesh, centre):
    axis = Rotation.random(random_state=rng).as_rotvec(degrees=True)
    return mesh.rotated(np.linalg.norm(axis), axis=axis).translated(centre)


def outcome(seed):
    """What it is, its error, the estimate of that, and whether a warning speaks of the host."""
    rng = np.random.default_rng(seed)
    kind, cells, order = (
        rng.choice(["cavity", "inclusion", "crack"]),
        rng.choice(solids.SHAPES),
        1 + (rng.random() < 0.7),
    )
    n, centre = int(rng.integers(3, 12 if order == 2 else 22)), rng.uniform(-0.5, 0.5, 3)
    half, size = 7.0 if kind == "crack" else 5.5, rng.uniform(3, 6)
    strain = solids.SLOPES + solids.SLOPES.T + (3e-3 * np.eye(3) if kind == "crack" else 0)
    ratio = {"cavity": 0.0, "inclusion": 10 ** rng.uniform(-3, 3), "crack": 1.0}[kind]
    radius = size / 2 if kind == "inclusion" else 1.0
    motion, inside = solids.eshelby(ratio, radius, centre, strain)

    model = mx.Model()
    host = model.add("host", generate.box(*[(-half, half)] * 3, n, cells, order), solids.ELASTIC)
    solids.hold(host, "boundary", motion)
    if kind == "inclusion":
        patch, material = generate.ball(radius, 5), mx.Elastic(ratio * solids.ELASTIC.E, solids.NU)
    else:
        patch = generate.cube_with_cavity(size, 1, 6) if kind == "cavity" else generate.penny_crack(1, size, 2)
        material = solids.ELASTIC
    model.add("patch", _turned(rng, patch, centre), material, over="host")
    with without_advice():
        result = model.solve()

    if kind == "inclusion":
        error = np.abs(result["patch"].stress - inside).max() / np.abs(inside).max()
    elif kind == "crack":
        (front,) = result.cracks("patch")
        exact = solids.penny_factors(front, 1, solids.hooke(strain))
        error = np.abs(solids.factors(front) - exact).max() / np.abs(exact).max()
    else:
        nodes = np.flatnonzero(np.abs(np.linalg.norm(result["patch"].mesh.points - centre, axis=1) - 1) < 1e-9)
        points = result["patch"].mesh.points[nodes]
        slopes = np.stack([motion(points + step) - motion(points - step) for step in 1e-5 * np.eye(3)], axis=2) / 2e-5
        exact = solids.columns(np.array([solids.hooke(each) for each in slopes]))
        error = abs(result["patch"].stress[nodes].max() / exact.max() - 1)
    is_warned = any("too coarse" in each or "narrower" in each for each in result.warnings)
    return f"{kind} of {ratio:.2g} in {n} {cells} {order}", error, result.interface("patch").error_estimate, is_warned


def campaign(first, count):
    """Returns the seeds whose large errors go unwarned."""
    found = {seed: outcome(seed) for seed in range(first, first + count)}
    large, small = ([seed for seed, each in found.items() if test(each[1])] for test in (LARGE.__lt__, SMALL.__gt__))
    silent, alarms = [seed for seed in large if not found[seed][3]], [seed for seed in small if found[seed][3]]
    for seed in silent:
        print(f"seed {seed}: {found[seed]}")
    print(f"Of {len(large)} errors over {LARGE:.0%}, {len(silent)} go unwarned.")
    print(f"Of {len(small)} errors under {SMALL:.0%}, {len(alarms)} are warned of.")
    return silent


if __name__ == "__main__":
    sys.exit(bool(campaign(*asked_seeds())))
