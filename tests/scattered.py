"""Random features anywhere, half of them touching nodes, edges, corners or each other, against Shapely.

Each model must solve or be refused for a true reason. It keeps its area, and either carries a uniform stress
or takes just the load that is left on it. Run this file with a count for a longer campaign than the test suite's.
"""

import re
import sys
from dataclasses import dataclass, field

import numpy as np
import shapely
from building import everywhere, grid, ring, rounded, slit, with_cell_groups, without_advice
from campaigning import asked_seeds, raise_numerical_warnings, tally
from conforming import xy

import mortex_hpc as mx

# In plane stress these all swell alike under an equal pull both ways, so that stress is uniform.
_MATERIALS = [mx.Elastic(1000 * (1 - nu), nu) for nu in (0.3, -0.5, 0.45)]
_SWELLING = {"x": lambda x, y: x / 1000, "y": lambda x, y: y / 1000}
_TOUCH = 3e-4  # Of a feature's size. Within this, either of two outcomes is true.
_TRACTION, _GRAVITY = np.array([0.3, -1.0]), np.array([0.05, 0.02])


def _disk(centre, radius):
    return shapely.Point(xy(centre)).buffer(radius, quad_segs=512)


@dataclass
class Part:
    mesh: mx.Mesh
    region: shapely.Geometry
    cracks: list = field(default_factory=list)
    patch: mx.Mesh | None = None
    patch_surface: str | None = None
    doubt: float = 0.0  # How far the meshes' surfaces may lie from the region's.


def _part(rng, is_flush):
    kind, order = (
        rng.choice(["grid", "grid", "stepped", "cracked", "holed", "ring", "patched", "patched"]),
        rng.integers(1, 3),
    )
    cells = rng.choice(["quad", "triangle"])
    if kind == "holed":
        n = 4 * int(rng.integers(4, 12))
        mesh = mx.generate.square_with_hole(10, 2, n, cells=cells, order=order).translated((5, 5))
        mesh = rounded(mesh, 7) if rng.random() < 0.3 else mesh
        return Part(mesh, shapely.box(0, 0, 10, 10) - _disk(5 + 5j, 2), doubt=2 * (np.pi / n) ** (2 * order))
    if kind == "ring":
        n = int(rng.integers(6, 20))
        region = (_disk(0j, 10) - _disk(0j, 5)) & shapely.box(0, 0, 11, 11)
        mesh = ring(5, 10, n, int(rng.integers(2, 8)), span=90, cells=cells, order=order)
        part = Part(mesh, region, doubt=10 * (np.pi / 4 / n) ** (2 * order))
        if is_flush:
            start, span = rng.uniform(15, 35, 2)
            part.patch = ring(5, rng.uniform(6, 8), int(rng.integers(6, 20)), 6, start, span, order=rng.integers(1, 3))
            part.patch_surface, part.doubt = "left", part.doubt + 5 * (np.radians(span) / 12) ** 2
        return part
    nx, ny = int(rng.integers(2, 18)), 2 * int(rng.integers(1, 9))
    xs, ys, keep = np.linspace(0, 10, nx + 1), np.linspace(0, 10, ny + 1), np.ones((ny, nx), bool)
    part = Part(None, shapely.box(0, 0, 10, 10))
    if kind == "stepped":
        i, j = int(rng.integers(1, nx)), int(rng.integers(1, ny))
        keep[:j, i:], part.region = False, part.region - shapely.box(xs[i], -1, 11, ys[j])
    distortion = rng.choice([0, 0.2]) * (kind in ("grid", "patched"))
    mesh = grid(xs, ys, rng.choice(["quad", "triangle", "mixed"]), keep, distortion, rng.integers(99))
    if kind == "cracked":
        tip = xs[rng.integers(1, nx)]
        mesh, part.cracks = slit(mesh, 5, tip, 11), [shapely.LineString([(tip, 5), (10.1, 5)])]
    part.mesh = mesh.quadratic() if order == 2 else mesh
    if kind == "patched":
        centre, turn, own = rng.uniform(3.5, 6.5, 2), rng.choice([0, rng.uniform(0, 90)]), int(rng.integers(1, 3))
        choice = rng.integers(3)
        if choice == 0:
            part.patch = mx.generate.square_with_hole(4, 1, 32, order=own)
            part.region, part.patch_surface, part.doubt = (
                part.region - _disk(complex(*centre), 1),
                "hole",
                0.1 ** (2 * own),
            )
        else:
            square = mx.generate.rectangle((-2, 2), (-1.5, 1.5), int(rng.integers(3, 20)), order=own)
            part.patch = square if choice == 1 else mx.generate.disk(2, 32, order=own)
        part.patch = part.patch.rotated(turn).translated(centre)
    return part


@dataclass
class Drawn:
    feature: mx.feature.Feature
    kind: str
    geometry: shapely.Geometry
    size: float


def _landmark(rng, part, drawn):
    """A node, a corner, a point on an edge or a surface, or a point of an earlier feature."""
    mesh = part.patch if part.patch and rng.random() < 0.5 else part.mesh
    block = mesh.cells[rng.integers(len(mesh.cells))]
    a, b = mesh.points[block[rng.integers(len(block)), :2]] @ (1, 1j)
    lines = [part.region.boundary, *part.cracks]
    lines += [each.geometry if "crack" in each.kind else each.geometry.boundary for each in drawn] * 3
    line = lines[rng.integers(len(lines))]
    corners = shapely.get_coordinates(line.simplify(0.02 * line.length)) @ (1, 1j)
    on_line = complex(*line.interpolate(rng.random(), normalized=True).coords[0])
    point = [a, (a + b) / 2, on_line, on_line, corners[rng.integers(len(corners))]][rng.integers(5)]
    return point + (rng.random() < 0.4) * 10 ** rng.uniform(-15, -3) * np.exp(2j * np.pi * rng.random())


def _feature(rng, part, drawn, touches):
    kind = str(rng.choice(["crack", "crack", "edge crack", "hole", "hole", "cutout", "inclusion", "refine"]))
    size = 10 ** rng.uniform(-4, 0.8) if rng.random() < 0.3 else rng.uniform(0.3, 5)
    turn = 1j ** rng.integers(4) if touches and rng.random() < 0.6 else np.exp(2j * np.pi * rng.random())

    def point():
        return _landmark(rng, part, drawn) if touches else complex(*rng.uniform(-0.3, 10.3, 2))

    at = point()
    if kind == "edge crack":
        return Drawn(mx.feature.edge_crack(xy(at), size, rng.choice([0, rng.uniform(-40, 40)])), kind, None, size)
    if kind == "crack":
        path = [at, at + size * turn]
        for _ in range(rng.choice([0, 0, 1, 3])):
            path.append(path[-1] + size * rng.uniform(0.2, 0.6) * turn * np.exp(1j * rng.uniform(-1.5, 1.5)))
        if touches and rng.random() < 0.3 and 1e-4 < abs((other := point()) - path[-1]) < 6:
            path.append(other)
        line = shapely.LineString(xy(np.array(path)))
        return Drawn(mx.feature.crack(line.coords), kind, line, line.length)
    if kind == "cutout":
        count = int(rng.integers(3, 7))
        star = rng.uniform(0.3, 0.6, count) * np.exp(
            2j * np.pi * (np.arange(count) + rng.uniform(0, 0.4, count)) / count
        )
        outline = np.array([0, 1, 1 + 0.5j, 0.5j]) if rng.random() < 0.5 else star - star[0]
        polygon = shapely.Polygon(xy(at + size * turn * outline))
        return Drawn(mx.feature.cutout(polygon.exterior.coords, smooth=False), kind, polygon, size)
    centre = at + size / 2 * turn * (touches and rng.random() < 0.7)  # Its circle passes through the landmark.
    return Drawn(getattr(mx.feature, kind)(xy(centre), size / 2), kind, _disk(centre, size / 2), size)


class Trial:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.part, self.touches, self.is_uniform, self.drawn = (
            _part(rng, seed % 3 == 0),
            seed % 2 == 1,
            seed % 4 < 2,
            [],
        )
        count = rng.choice([1, 1, 2, 3, 4])
        while len(self.drawn) < count:
            new = _feature(rng, self.part, [each for each in self.drawn if each.geometry], self.touches)
            is_outside = new.geometry and self.part.region.buffer(-_TOUCH * new.size).disjoint(new.geometry)
            self.drawn += [] if is_outside and rng.random() < 0.85 else [new]
        self.holes = [each for each in self.drawn if each.kind in ("hole", "cutout")]
        self.region = self.part.region - shapely.union_all([each.geometry for each in self.holes])
        self.slack = _TOUCH * max(each.size for each in self.drawn) + self.part.doubt
        self.model = self._model(rng)

    def _model(self, rng):
        model, part, is_layered = mx.Model("stress", 2), self.part, rng.random() < 0.4
        mesh = with_cell_groups(part.mesh, low=lambda x, y: y < 4, high=lambda x, y: y >= 4)
        is_layered &= all(len(group.cells) for group in mesh.groups.values())
        host = model.add("host", mesh, {"low": _MATERIALS[0], "high": _MATERIALS[int(is_layered)]})
        bodies = [host]
        if part.patch:
            bodies.append(model.add("patch", part.patch, _MATERIALS[rng.integers(2)], over="host"))
        for k, each in enumerate(self.drawn):
            body = model.add(f"feature {k}", each.feature, _MATERIALS[2] if each.kind == "inclusion" else None, "host")
            if self.is_uniform and each.kind not in ("inclusion", "refine"):
                body.pressure("faces" if "crack" in each.kind else "hole", -1)
        host.fix(lambda x, y: x < 1e-9, **(_SWELLING if self.is_uniform else {"x": 0, "y": 0}))
        self.forces = []
        if self.is_uniform:
            host.pressure(everywhere, -1)
            if part.patch_surface:
                bodies[1].pressure(part.patch_surface, -1)
            return model
        host.traction(lambda x, y: (y > 10 - 1e-9) | (y < 1e-9), _TRACTION)
        for body in bodies:
            body.body_force(_GRAVITY)
        for point in mesh.points[rng.integers(mesh.n_nodes, size=0 if part.patch or part.cracks else 2)]:
            self.forces.append((point, rng.normal(size=2)))
            host.force(*self.forces[-1])
        return model

    def _lines(self):
        """Of the cracks, by their ids."""
        surface = shapely.union_all([self.region.boundary, *self.part.cracks])
        return {
            id(each): each.geometry or _edge_line(self.region, surface, self.part.cracks, each.feature)
            for each in self.drawn
            if "crack" in each.kind
        }

    def is_true(self, message):
        """Whether a refusal's reason holds, give or take what touches."""
        named = next((each for k, each in enumerate(self.drawn) if f"'feature {k}'" in message), None)
        if "would lie outside" in message:
            return named.kind == "edge crack" and self._is_at_a_corner(named.feature.at)
        if "lies outside" in message:
            return self._is_outside(named)
        if "singular or nearly so" in message and "in two" not in message:
            return self._has_a_thin_strip()
        if (piece := re.search(r"piece of area (\S+)", message)) and float(piece[1]) < self.slack**2:
            return True  # Too small for the reference's own polygons to show.
        if "in two" in message:
            removed = [*(each.geometry for each in self.holes), *self._lines().values(), *self.part.cracks]
            widest = self.slack + 0.005 * named.size * ("all but" in message)
            return any(
                shapely.get_num_geometries(self.part.region - shapely.union_all(shapely.buffer(removed, slack))) > 1
                for slack in widest * 10.0 ** -np.arange(8)
            )
        if "is a support" in message:
            return (self.region.buffer(-self.slack).buffer(2 * self.slack) & _SUPPORT).length < 0.02 + 9 * self.slack
        return "leaves no material" in message and self.region.buffer(-self.slack).is_empty

    def _has_a_thin_strip(self):
        width = 1e-3 * max(each.size for each in self.drawn)
        material = self.region - shapely.union_all(shapely.buffer([*self._lines().values(), *self.part.cracks], 1e-9))
        thin = material - material.buffer(-width).buffer(1.5 * width, join_style="mitre")
        return any(each.length > 200 * width for each in shapely.get_parts(thin))

    def _is_at_a_corner(self, at):
        surface = self.region.boundary
        mouth = _foot(surface, at).buffer(1e-6)
        return (mouth & self.region).area < 0.3 * mouth.area

    def _is_outside(self, named):
        others = [each for each in self.holes if each is not named]
        later = self.drawn[[id(each) for each in self.drawn].index(id(named)) + 1 :]
        others += [each for each in later if each.kind == named.kind == "inclusion"]
        material = self.part.region - shapely.union_all([each.geometry for each in others])
        if "crack" not in named.kind:
            return material.buffer(-self.slack).disjoint(named.geometry)
        lines = self._lines()
        own = lines.pop(id(named))
        material -= shapely.union_all(shapely.buffer([*lines.values(), *self.part.cracks], 1e-9))
        return any(material.buffer(-self.slack).disjoint(each) for each in shapely.get_parts(own))

    def faults(self, result):
        area = sum(result[name].kept @ result[name].mesh.cell_areas for name in result)
        allowed = 1e-8 + 20 * self.part.doubt + sum(2e-4 * each.size**2 for each in self.drawn)
        if abs(area - self.region.area) > allowed:
            yield f"the area is {area}, not {self.region.area}"
        applied, reaction = (sum(getattr(result[name], what) for name in result) for what in ("applied", "reaction"))
        if np.abs(applied + reaction).max() > (1e-2 if any("so slender" in each for each in result.warnings) else 1e-6):
            yield f"the load {applied} is not balanced by {reaction}"
        if self.is_uniform:
            if (error := self.stress_error(result)) > (2e-3 if self.is_curved else 1e-5):
                yield f"a uniform stress is off by {error:.1e}"
            return
        edges, holes = (
            _LOADED & self.part.region.buffer(1e-9, join_style="mitre"),
            shapely.union_all([each.geometry for each in self.holes]),
        )
        most, least = ((edges - holes.buffer(each)).length for each in (-self.slack, self.slack))
        rest = applied - 2 * _GRAVITY * area - _TRACTION * (most + least)
        doubtful = 1.01 * (most - least) + 1e-5
        for point, force in self.forces:
            is_near = [each.geometry.boundary.distance(shapely.Point(point)) < self.slack for each in self.holes]
            doubtful += any(is_near) * np.abs(force).max()
            rest -= force * (not any(each.geometry.contains(shapely.Point(point)) for each in self.holes))
        if np.abs(rest).max() > doubtful:
            yield f"the load is off by {rest}"

    @property
    def is_curved(self):
        return self.part.doubt > 0 or self.part.patch is not None

    def stress_error(self, result):
        """The root mean square over the whole area, and over each feature's cells however small."""
        errors = []
        for body in (result[name] for name in result if result[name].kept.any()):
            weights = (body.kept * (1 if body.name.startswith("feature") else body.mesh.cell_areas))[body.kept > 0]
            errors.append(
                np.sqrt(np.average(((body.cell_stress[body.kept > 0] - (1, 1, 0)) ** 2).sum(axis=1), weights=weights))
            )
        return max(errors)


_SUPPORT = shapely.LineString([(1e-13, 0), (1e-13, 10)])
_LOADED = shapely.MultiLineString([[(0, 0), (10, 0)], [(0, 10), (10, 10)]])


def _foot(surface, point):
    return shapely.Point(shapely.shortest_line(surface, shapely.Point(point)).coords[0])


def _edge_line(region, surface, cracks, crack):
    mouth = _foot(surface, crack.at)
    around = mouth.buffer(1e-7, quad_segs=256) & region
    inward = complex(*around.centroid.coords[0]) - complex(*mouth.coords[0])
    for line in (each for each in cracks if each.distance(mouth) < 1e-9):
        is_tip = mouth.distance(shapely.Point(line.coords[0])) < 1e-9
        ways = [-1] if is_tip else [1j, -1j]
        tips = complex(*mouth.coords[0]) + crack.length * np.array(ways) * np.exp(1j * np.radians(crack.angle))
        return shapely.MultiLineString([[mouth.coords[0], tip] for tip in xy(tips)])
    tip = complex(*mouth.coords[0]) + crack.length * inward / abs(inward) * np.exp(1j * np.radians(crack.angle))
    return shapely.LineString([mouth.coords[0], xy(tip)])


def outcome(seed):
    """Returns how many features it had, how it ended, and what is wrong with that."""
    trial = Trial(seed)
    try:
        with without_advice():
            result = trial.model.solve()
    except mx.MortexError as error:
        reasons = ("lie outside", "lies outside", "in two", "is a support", "no material", "singular")
        reason = next((each for each in reasons if each in str(error)), "other")
        return reason, len(trial.drawn), [] if trial.is_true(str(error)) else [f"refused: {error}"]
    return "solved", len(trial.drawn), list(trial.faults(result))


def campaign(first, count):
    """Returns the seeds that fail."""
    seeds = range(first, first + count)
    return tally(seeds, map(outcome, seeds), "features")


if __name__ == "__main__":
    raise_numerical_warnings()
    sys.exit(bool(campaign(*asked_seeds())))
