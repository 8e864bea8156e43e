"""Random decks against CalculiX: `python tests/random_decks.py COUNT [FIRST]`.

Each has two blocks, tied, coupled by equations or in contact, and up to three steps. CalculiX reads it flat. Half
of the time we read it as Abaqus would have it instead: in moved instances, with named supports.

Where CalculiX 2.20 is no reference, the decks keep clear of it:
- On plane cells it takes the wrong nodes for a tie's or a coupling's faces, so it gets surfaces of nodes. It
  takes none for a distributing coupling, so it gets that coupling's nodal loads.
- Its wedges integrate loads coarsely. So triangles get no spin, no axisymmetry, and only a linear temperature
  if they are quadratic.
- Its contact pressure is quadratic on quadratic cells, where ours is linear. So contact is on linear cells, and
  off the axis, where it lets the surfaces pass through each other.
A deck on which CalculiX itself fails is counted, and another takes its place.
"""

import itertools
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import calculix
import numpy as np
from building import box
from campaigning import asked_seeds

import mortex_hpc as mx

SHIFT = 5000  # Between the two blocks' numbers in the flat deck.
REFERENCE, ROTATION = 20001, 20002
SMALL = 1e-8  # A strain. CalculiX follows rigid bodies and contact through large motions.
LIMITS = {"CPE": 1e-4, "CAX": 1e-3}  # Its rings are wedges of 2°.


def row(*values):
    return ", ".join(f"{each:.12g}" if isinstance(each, float) else str(each) for each in values) + "\n"


class Block:
    def __init__(self, name, mesh, family, rng):
        self.name, self.mesh, self.family, self.rng = name, mesh, family, rng
        self.labels = 1 + rng.permutation(2 * mesh.n_nodes)[: mesh.n_nodes]
        self.cells = [cell for block in mesh.cells for cell in block]
        self.turn, self.offset = rng.choice([0.0, 90.0, rng.uniform(0, 360)]), rng.uniform(-3, 3, 2)

    def nodes_at(self, axis, extreme):
        along = self.mesh.points[:, axis]
        nodes = np.flatnonzero(np.isclose(along, extreme(along)))
        return nodes[np.argsort(self.mesh.points[nodes, 1 - axis])]

    def faces_at(self, axis, extreme):
        on = set(self.nodes_at(axis, extreme))
        rings = [cell[: 3 if len(cell) in (3, 6) else 4] for cell in self.cells]
        return [
            (k + 1, s + 1)
            for k, ring in enumerate(rings)
            for s in range(len(ring))
            if {ring[s], np.roll(ring, -1)[s]} <= on
        ]

    def unplaced(self, vectors):
        c, s = np.cos(np.radians(self.turn)), np.sin(np.radians(self.turn))
        return vectors @ np.array([[c, -s], [s, c]])

    def text(self, shift, as_part, angle, thickness):
        points = self.unplaced(self.mesh.points) - self.offset if as_part else self.mesh.points
        out = "*NODE, NSET=NALL\n" + "".join(
            row(shift + k, *point) for k, point in zip(self.labels, points, strict=True)
        )
        for k, cell in enumerate(self.cells):
            out += f"*ELEMENT, TYPE={self.family}{len(cell)}, ELSET=E{self.name}\n" + row(
                shift + k + 1, *shift + self.labels[cell]
            )
        axes = np.array(
            [
                [np.cos(angle), np.sin(angle)],
                [-np.sin(angle) + 0.3 * np.cos(angle), np.cos(angle) + 0.3 * np.sin(angle)],
            ]
        )
        a, b = self.unplaced(axes) if as_part else axes
        out += f"*ORIENTATION, NAME=O{self.name}\n" + row(*a, 0.0, *b, 0.0)
        return (
            out
            + f"*SOLID SECTION, ELSET=E{self.name}, MATERIAL=M{self.name}, ORIENTATION=O{self.name}\n"
            + row(thickness)
        )


def material(name, rng):
    E, kind = rng.uniform(5e4, 2e5, 3), rng.choice(["ISO", "ENGINEERING CONSTANTS", "ORTHO"])
    out = f"*MATERIAL, NAME={name}\n*ELASTIC, TYPE={kind}\n"
    if kind == "ISO":
        out += row(E[0], rng.uniform(0, 0.38))
    elif kind == "ORTHO":
        out += row(E[0], 1e4, E[1], 2e4, 1.5e4, E[2], 3e4, 4e4) + row(2e4, 20.0)
    else:
        out += row(*E, *rng.uniform(0.1, 0.25, 3), 3e4, 4e4) + row(2e4, 20.0)
    alpha = SMALL * rng.uniform(0.002, 0.02, 3)
    out += "*EXPANSION, ZERO=7.\n" + row(alpha[0]) if rng.random() < 0.5 else "*EXPANSION, TYPE=ORTHO\n" + row(*alpha)
    return out + "*DENSITY\n" + row(rng.uniform(0.5, 2))


class Writer:
    """One seed gives the same model in either dialect."""

    def __init__(self, seed, as_parts):
        self.rng = rng = np.random.default_rng(seed)
        self.as_parts, self.family = as_parts, "CAX" if seed % 4 == 3 else "CPE"
        self.joint, self.grip = (
            rng.choice(["tie", "tie", "equations", "contact"]),
            rng.choice(["none", "rigid", "kinematic", "distributing"]),
        )
        if self.family == "CAX" or self.joint == "contact":
            self.grip = "none"
        self.is_quadratic, inner = rng.random() < 0.6 and self.joint != "contact", rng.choice([0.0, 1.0])
        self.cells = "quad" if self.family == "CAX" else rng.choice(["quad", "quad", "triangle", "mixed"])
        inner = 1.0 if self.joint == "contact" else inner
        self.blocks = []
        for name, low in (("A", 0), ("B", 2)):
            across = rng.integers(3, 7) if self.joint == "tie" else 4
            mesh = box(
                inner,
                low,
                inner + 3,
                low + 2,
                across,
                3,
                cells=self.cells,
                distortion=0.2,
                seed=seed,
            )
            self.blocks.append(Block(name, mesh.quadratic(8) if self.is_quadratic else mesh, self.family, rng))
        self.lower, self.upper = self.blocks
        self.reference = rng.uniform(2, 5, 2)
        self.is_solid = self.family == "CAX" and not inner

    def node(self, block, k):
        return f"{block.name}.{block.labels[k]}" if self.as_parts else block.labels[k] + SHIFT * (block.name == "B")

    def element(self, block, number):
        return f"{block.name}.{number}" if self.as_parts else number + SHIFT * (block.name == "B")

    def every(self, block):
        return f"{block.name}.E{block.name}" if self.as_parts else f"E{block.name}"

    def node_set(self, name, block, nodes):
        return f"*NSET, NSET={name}\n" + "".join(row(self.node(block, k)) for k in nodes)

    def surface(self, name, block, axis, extreme):
        return f"*SURFACE, NAME={name}\n" + "".join(
            row(self.element(block, k), f"S{s}") for k, s in block.faces_at(axis, extreme)
        )

    def either_surface(self, name, block, extreme):
        if self.as_parts:
            return self.surface(name, block, 1, extreme)
        return f"*SURFACE, NAME={name}, TYPE=NODE\n" + "".join(
            row(self.node(block, k)) for k in block.nodes_at(1, extreme)
        )

    def nodal_loads(self, x, y, moment):
        """Those of a traction on the top that is linear, and has that force and moment at the reference node."""
        nodes = self.upper.nodes_at(1, max)
        along = self.upper.mesh.points[nodes, 0]
        arms, size = along - along.mean(), along[1 + self.is_quadratic] - along[0]
        mass = (
            np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]) / 30 if self.is_quadratic else np.array([[2, 1], [1, 2]]) / 6
        )
        moment += (self.reference[0] - along.mean()) * y - (self.reference[1] - 4) * x
        tractions, loads = np.column_stack([x / 3 + 0 * arms, y / 3 + moment * arms / 2.25]), np.zeros((len(nodes), 2))
        for first in range(0, len(nodes) - 1, len(mass) - 1):
            loads[first : first + len(mass)] += size * mass @ tractions[first : first + len(mass)]
        return "".join(
            row(self.node(self.upper, k), axis + 1, load[axis])
            for k, load in zip(nodes, loads, strict=True)
            for axis in range(2)
        )

    def text(self):
        rng, thickness = self.rng, self.rng.uniform(0.5, 2)
        meshes = [
            block.text(SHIFT * k * (not self.as_parts), self.as_parts, rng.uniform(0, 3), thickness)
            for k, block in enumerate(self.blocks)
        ]
        out = "*HEADING\nRandom\n"
        if self.as_parts:
            out += (
                "".join(f"*Part, name=P{k}\n{mesh}*End Part\n" for k, mesh in enumerate(meshes))
                + "*Assembly, name=All\n"
            )
            for k, block in enumerate(self.blocks):
                placement = row(*block.offset, 0.0) + row(0, 0, 0, 0, 0, 1, block.turn)
                out += f"*Instance, name={block.name}, part=P{k}\n{placement}*End Instance\n"
        else:
            out += "".join(meshes)
        out += self.sets() + self.joints() + self.grips() + "*End Assembly\n" * self.as_parts
        out += material("MA", rng) + material("MB", rng) + "*INITIAL CONDITIONS, TYPE=TEMPERATURE\n"
        out += "A.NALL, 20.\nB.NALL, 20.\n" if self.as_parts else "NALL, 20.\n"
        out += self.supports("")
        return out + "".join(self.step(k) for k in range(1 if self.joint == "contact" else rng.integers(1, 4)))

    def sets(self):
        lower, upper = self.blocks
        out = self.node_set("BASE", lower, lower.nodes_at(1, min)) + self.node_set(
            "SKEW", lower, lower.nodes_at(0, max)[1:3]
        )
        out += self.node_set("AXIS", lower, lower.nodes_at(0, min)) + self.node_set(
            "AXIS", upper, upper.nodes_at(0, min)
        )
        out += (
            self.surface("LOW", lower, 1, max)
            + self.surface("HIGH", upper, 1, min)
            + self.surface("TOP", upper, 1, max)
        )
        out += self.surface("SIDE", upper, 0, max) + self.node_set("CAP", upper, upper.nodes_at(1, max))
        out += self.either_surface("UNDER", upper, min) + self.either_surface("OVER", lower, max)
        if self.family == "CPE" and self.rng.random() < 0.5:
            return out + "*TRANSFORM, NSET=SKEW, TYPE=C\n" + row(-1.0, -2.0, 0.0, -1.0, -2.0, 1.0)
        return out + "*TRANSFORM, NSET=SKEW\n" + row(1.0, 0.6, 0.0, -1.0, 2.0, 0.0)

    def joints(self):
        if self.joint == "tie":
            kind = ", TYPE=NODE TO SURFACE" * self.as_parts
            return f"*TIE, NAME=T, POSITION TOLERANCE=0.01{kind}\n" + self.rng.choice(["UNDER, LOW\n", "OVER, HIGH\n"])
        if self.joint == "contact":
            out = "*SURFACE INTERACTION, NAME=I\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e10\n"
            return out + "*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE\nHIGH, LOW\n"
        out = "*EQUATION\n"
        for low, high in list(zip(self.lower.nodes_at(1, max), self.upper.nodes_at(1, min), strict=True))[
            self.is_solid :
        ]:
            out += "2\n" + row(self.node(self.upper, high), 1, 2.0, self.node(self.lower, low), 1, -2.0)
            out += "3\n" + row(
                self.node(self.upper, high),
                2,
                1.0,
                self.node(self.lower, low),
                2,
                -1.0,
                self.node(self.lower, low),
                1,
                self.rng.uniform(-0.2, 0.2),
            )
        return out

    def grips(self):
        if self.grip == "none":
            return ""
        if self.grip == "distributing" and not self.as_parts:
            return ""
        out = "*NODE\n" + row(REFERENCE, *self.reference, 0.0) + row(ROTATION, 0.0, 0.0, 0.0)
        if self.grip == "rigid":
            return out + f"*RIGID BODY, NSET=CAP, REF NODE={REFERENCE}, ROT NODE={ROTATION}\n"
        out += (
            self.either_surface("GRIP", self.upper, max)
            + f"*COUPLING, CONSTRAINT NAME=C, REF NODE={REFERENCE}, SURFACE=GRIP\n"
        )
        return out + ("*KINEMATIC\n1, 2\n" if self.grip == "kinematic" else "*DISTRIBUTING\n1, 6\n")

    def supports(self, operation):
        out = f"*BOUNDARY{operation}\n" + ("BASE, YSYMM\n" if self.as_parts else "BASE, 2, 2\n") + "SKEW, 1\n"
        if self.is_solid or self.joint == "contact":
            out += "AXIS, XSYMM\n" if self.as_parts else "AXIS, 1, 1, 0.\n"
        if self.family == "CPE":
            corner = self.node(self.lower, self.lower.nodes_at(1, min)[0])
            out += row(corner, "PINNED") if self.as_parts else row(corner, 1, 2)
        return out

    def step(self, number):
        rng, stress = self.rng, 1e5 * SMALL

        def size():
            return stress * rng.uniform(-1, 1)

        def operation():
            return rng.choice(["", ", OP=MOD", ", OP=NEW"])

        out = "*STEP\n*STATIC\n"
        if rng.random() < 0.6:
            out += self.supports(operation() if number and self.grip != "kinematic" else "") + row(
                "SKEW", int(rng.choice([1, 2])), "", SMALL * rng.uniform(-1, 1)
            )
        if number == 0 or rng.random() < 0.7:
            node = self.node(self.upper, self.upper.nodes_at(0, max)[rng.integers(1, 3)])
            out += (
                f"*CLOAD{operation()}\n"
                + row(node, 1, size())
                + row(node, 2, size())
                + row(node, 2, size())
                + row("SKEW", 2, size())
            )
            if self.grip == "distributing" and not self.as_parts:
                out += self.nodal_loads(size(), size(), size())
            elif self.grip != "none":
                out += row(REFERENCE, 1, size()) + row(REFERENCE, 2, size())
                out += row(ROTATION, 3, size()) if self.grip == "rigid" else row(REFERENCE, 6, size())
        if number == 0 or rng.random() < 0.7:
            kind = operation()
            out += f"*DLOAD{kind}\n" + "".join(
                row(self.element(self.lower, k), f"P{s}", size())
                for k, s in self.lower.faces_at(0, max)[rng.integers(3) :]
            )
            out += row(self.every(self.upper), "GRAV", size(), 0.6 * (self.family == "CPE"), 0.8, 0.0)
            axis = (0.0, 0.0, 0.0, 0.0, 1.0, 0.0) if self.family == "CAX" else (1.0, -1.0, 0.0, 0.0, 0.0, 1.0)
            if self.cells == "quad":
                out += row(self.every(self.lower), "CENTRIF", abs(size()) / 5, *axis)
            out += f"*DSLOAD{kind if self.as_parts else ''}\n" + row("SIDE", "P", size())
            out += row("TOP", "P", 20 * stress) * (self.joint == "contact")
        if rng.random() < 0.7:
            block = self.blocks[rng.integers(2)]
            phase = block.mesh.points @ rng.uniform(-1, 1, 2)
            heat = 20 + 50 * (phase if self.is_quadratic and self.cells != "quad" else np.sin(phase))
            out += f"*TEMPERATURE{operation()}\n" + "".join(
                row(self.node(block, k), each) for k, each in enumerate(heat)
            )
        return out + calculix.PRINT + "*END STEP\n"


def difference(seed):
    flat, as_parts = Writer(seed, False), seed % 8 >= 4
    theirs = calculix.displacements(text := flat.text())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(Writer(seed, True).text() if as_parts else text)
        result = mx.read_model(Path(folder, "job.inp"), ignore="PRESSURE-OVERCLOSURE").solve()
    return flat, calculix.difference(result, theirs, {"B": SHIFT})


def campaign(first, count):
    worst, counts, failures = Counter(), Counter(), 0
    for seed in itertools.count(first):
        if counts.total() == count:
            break
        try:
            writer, found = difference(seed)
        except calculix.Failed:
            continue
        key = writer.family, str(writer.joint)
        worst[key], counts[key] = max(worst[key], found), counts[key] + 1
        if not found <= LIMITS[writer.family]:
            failures += 1
            print(f"seed {seed}: {found:.1e}, {writer.family}, {writer.joint}, {writer.grip}")
    for key in sorted(worst):
        print(f"{counts[key]} of {', '.join(key)}: at worst {worst[key]:.1e}")
    print(f"{count} decks, {failures} beyond their limits. CalculiX failed on {seed - first - count} more.")
    return failures


if __name__ == "__main__":
    warnings.simplefilter("error")
    sys.exit(bool(campaign(*asked_seeds())))
