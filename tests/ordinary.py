"""Random models such as a user would build, each against a converged conforming mesh of the part that was meant.

Run this file with a count for a longer campaign than the test suite's.
"""

import itertools
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from building import ring, without_advice
from campaigning import asked_seeds
from conforming import arc, conforming_mesh, line, xy

import mortex_hpc as mx

generate = mx.generate
LARGE, SMALL = 0.05, 0.01


@dataclass
class Part:
    """Points are complex numbers."""

    mesh: mx.Mesh
    curves: Callable  # From the point where the edge "left" is to be split, or None.
    depth: Callable  # Of a point below the nearest surface or material boundary; negative outside.
    is_second: Callable  # Whether a point is in the second material.
    load: Callable  # Supports and loads a body.
    edge: Callable  # From (share along the edge "left", depth, distance sideways) to a point.
    edge_pressure: float
    cell: float
    bend: float = np.inf  # The least radius of the boundary.


def _plate(rng, options):
    width, height = rng.uniform(8, 14), rng.uniform(16, 30)
    across = int(rng.integers(6, 44))
    along = 2 * max(3, round(across * height / width * rng.choice([0.5, 0.5, 0.5, 0.15, 1.2])))
    is_layered, kind = rng.random() < 0.3, rng.choice(["tension", "bending", "shear", "pressure"])
    distortion = 0.0 if is_layered else rng.choice([0, 0.2])
    mesh = generate.rectangle((0, width), (0, height), (across, along), distortion=distortion, seed=1, **options)
    corner, middle, pressure = width + 1j * height, 0.5j * height, float(kind == "pressure")

    def curves(mouth):
        stops = sorted([0, 1j * height, middle, *([mouth] if mouth else [])], key=np.imag)
        sides = [line("left", *ends) for ends in itertools.pairwise(stops)]
        sides += [line("right", width, width + middle), line("right", width + middle, corner)]
        sides += [line("bottom", 0, width), line("top", 1j * height, corner)]
        return sides + [line("bond", middle, width + middle)] * is_layered

    def depth(z):
        inside = np.minimum(np.minimum(z.real, width - z.real), np.minimum(z.imag, height - z.imag))
        return np.minimum(inside, abs(z.imag - height / 2) + 1e-9) if is_layered else inside

    def load(body):
        body.fix("bottom", x=0, y=0)
        on_top = {"shear": (0.3, 1), "bending": lambda x, y: (0 * x, 2 - 1.8 * x / width)}
        body.traction("top", on_top.get(kind, (0, 1)))
        if pressure:
            body.pressure("left", pressure)
            body.pressure("right", pressure)

    def edge(share, deep, sideways):
        return deep + 1j * (share * height + sideways)

    cell = np.sqrt(width * height / across / along)
    return Part(mesh, curves, depth, lambda z: is_layered & (z.imag > height / 2), load, edge, pressure, cell)


def _cylinder(rng, options):
    bore, rim, around = 10.0, rng.uniform(16, 26), int(rng.integers(8, 56))
    cell = np.pi / 2 * 1.3 * bore / around
    mesh = ring(bore, rim, around, max(3, round((rim - bore) / cell)), span=90, **options)

    def curves(mouth):
        stops = [0, *([np.angle(mouth)] if mouth else []), np.pi / 2]
        sides = [arc("left", 0, bore, *ends) for ends in itertools.pairwise(stops)]
        return [*sides, arc("right", 0, rim, 0, np.pi / 2), line("bottom", bore, rim), line("top", 1j * bore, 1j * rim)]

    def depth(z):
        return np.minimum(np.minimum(abs(z) - bore, rim - abs(z)), np.minimum(z.real, z.imag))

    def load(body):
        body.fix("bottom", y=0)
        body.fix("top", x=0)
        body.pressure("left", 1)

    def edge(share, deep, sideways):
        return (bore + deep) * np.exp(1j * (share * np.pi / 2 + sideways / bore))

    return Part(mesh, curves, depth, lambda z: z.real < -1, load, edge, 1.0, cell, bore)


def _holed_plate(rng, options):
    half, radius = rng.uniform(8, 20), 2.0
    corners = half * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])

    def curves(mouth):
        sides = [line(name, *corners[k : k + 2]) for k, name in enumerate(("bottom", "right", "top", "left"))]
        return [*sides, arc("hole", 0, radius, np.angle(mouth or 1), np.angle(mouth or 1) + 2 * np.pi)]

    def depth(z):
        return np.minimum(abs(z) - radius, half - np.maximum(abs(z.real), abs(z.imag)))

    def load(body):
        body.fix("bottom", y=0)
        body.fix((-half, -half), x=0)
        body.traction("top", (0, 1))

    def edge(share, deep, sideways):
        return (radius + deep) * np.exp(1j * (1.2 * (share - 0.5) + sideways / radius))

    mesh = generate.square_with_hole(2 * half, radius, **options)
    return Part(mesh, curves, depth, lambda z: z.real > 99, load, edge, 0.0, 0.35, radius)


@dataclass
class Case:
    part: Part
    kind: str
    plane: str
    materials: list  # The part's two, and the patch's.
    patch: mx.Mesh
    centre: complex
    size: float  # A radius, or how far the crack reaches from the centre.
    heading: complex
    cells_wide: float
    is_flush: bool


def _patch(rng, kind, part, width, order):
    """The mesh, its centre, the feature's size and heading, and whether its left side lies on the surface."""
    heading = np.exp(2j * np.pi * rng.random())
    if kind in ("edge crack", "edge zone"):
        share, is_bent = rng.uniform(0.2, 0.8), kind == "edge zone" or part.edge_pressure > 0 or rng.random() < 0.5
        centre, heading = part.edge(share, 0, 0), part.edge(share, 1, 0) - part.edge(share, 0, 0)
        if kind == "edge crack":
            flat = generate.edge_crack(width / 2, order=order)
        else:
            flat = generate.rectangle((0, width), (-width / 2, width / 2), order=order)
        points = part.edge(share, *flat.points.T) if is_bent else centre + heading * (flat.points @ (1, 1j))
        return mx.Mesh(xy(points), flat.cells, flat.groups), centre, width / 2, heading, is_bent
    low, high = part.mesh.points.min(axis=0), part.mesh.points.max(axis=0)
    centre = complex(*rng.uniform(0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high))
    size = {"crack": width / 4, "hole": width / rng.uniform(3, 8)}.get(kind, width / 2)
    mesh = {
        "crack": lambda: generate.centre_crack(2 * size, order=order),
        "hole": lambda: generate.square_with_hole(width, size, order=order),
        "inclusion": lambda: generate.disk(size, order=order),
        "zone": lambda: generate.rectangle((-size, size), (-size, size), order=order),
    }[kind]()
    return mesh.rotated(np.degrees(np.angle(heading))).translated(xy(centre)), centre, size, heading, False


def random_case(rng):
    """The feature lies in one material. The patch around it may overhang, or reach into the other."""
    options = {"order": int(rng.integers(1, 3)), "cells": str(rng.choice(["quad", "quad", "triangle"]))}
    kind = str(
        rng.choice(["crack", "crack", "edge crack", "edge crack", "hole", "hole", "inclusion", "zone", "edge zone"])
    )
    cells_wide = 10 ** rng.choice([rng.uniform(-2, np.log10(20)), rng.uniform(0, np.log10(20))])
    order, nu = int(rng.integers(1, 3)), rng.choice([0.3, 0.3, 0.3, rng.uniform(0, 0.45)])
    while True:
        part = (_plate, _plate, _cylinder, _holed_plate)[rng.integers(4)](rng, options)
        if kind.startswith("edge") and cells_wide * part.cell > 1.5 * part.bend:
            continue
        patch, centre, size, heading, is_flush = _patch(rng, kind, part, cells_wide * part.cell, order)
        if kind.endswith("zone"):
            fits = (
                part.depth(patch.points @ (1, 1j)).min() > -1e-9
                and np.ptp(1 * part.is_second(patch.points @ (1, 1j))) == 0
            )
        elif kind == "edge crack":
            fits = part.depth(centre + size * heading) > 0.6 * size
        else:
            fits = part.depth(centre) > 1.6 * size
        if fits:
            break
    materials = [mx.Elastic(1000, nu), mx.Elastic(1000 * 10 ** rng.uniform(-1, 1), nu)]
    materials.append(mx.Elastic(1000 * 10 ** rng.uniform(-2, 2), nu))
    if kind != "inclusion":
        materials[2] = materials[int(part.is_second(centre))]
    plane = str(rng.choice(["strain", "stress"]))
    return Case(part, kind, plane, materials, patch, centre, size, heading, cells_wide, is_flush)


def _loaded(case, mesh, is_inclusion=None):
    centres = np.concatenate([mesh.points[block].mean(axis=1) @ (1, 1j) for block in mesh.cells])
    which = np.where(is_inclusion(centres) if is_inclusion else False, 2, 1 * case.part.is_second(centres))
    for k in np.unique(which):
        mesh = mesh.with_group(f"material {k}", cells=np.flatnonzero(which == k))
    model = mx.Model(case.plane)
    case.part.load(model.add("part", mesh, {f"material {k}": case.materials[k] for k in np.unique(which)}))
    return model


def tied(case):
    model = _loaded(case, case.part.mesh)
    patch = model.add("patch", case.patch, case.materials[2], over="part")
    if case.part.edge_pressure and case.is_flush:
        patch.pressure("left", case.part.edge_pressure)
    if case.part.edge_pressure and case.kind == "edge crack":
        patch.pressure("faces", case.part.edge_pressure)
    return model.solve()


def reference(case, with_feature=True, fineness=1.0):
    part, centre, reach, kind = case.part, case.centre, case.size * case.heading, case.kind * with_feature
    tips = {"crack": [centre - reach, centre + reach], "edge crack": [centre + reach]}.get(kind, [])
    curves = part.curves(centre if kind == "edge crack" else None)
    if tips:
        curves.append(line("faces", tips[0] if kind == "crack" else centre, tips[-1]))
    if kind in ("hole", "inclusion"):
        curves.append(arc("rim", centre, case.size))

    def size(z):
        sizes = [0 * z.real + 0.9, 0.05 * case.size + 0.25 * abs(abs(z - centre) - case.size)]
        sizes += [0.04 * case.size + 0.3 * abs(z - tip) for tip in tips]
        sizes += [0.07 * part.bend + 0.2 * abs(abs(z) - part.bend)] if part.bend < np.inf else []
        return np.min(sizes, axis=0) / fineness

    def is_material(z):
        return (part.depth(z) > 0) & ((abs(z - centre) > case.size) | (kind != "hole"))

    mesh = conforming_mesh(curves, is_material, size, centre)
    model = _loaded(case, mesh, (lambda z: abs(z - centre) < case.size) if kind == "inclusion" else None)
    if part.edge_pressure and kind == "edge crack":
        model.bodies["part"].pressure("faces", part.edge_pressure)
    return model.solve()


def _points(case):
    """Where the peak is looked for."""
    if case.kind in ("hole", "inclusion"):
        radii = case.size * np.array([1.0005] if case.kind == "hole" else [0.5, 0.997, 1.003])
        return xy((case.centre + np.outer(radii, case.heading * np.exp(2j * np.pi * np.arange(64) / 64))).ravel())
    return case.patch.points


def figures(case, result, body):
    """K_I and K_II at each tip, or the peak of the von Mises stress."""
    if case.kind.endswith("crack"):
        return np.array([complex(tip.K_I, tip.K_II) for tip in result.cracks(body)])
    return np.array([np.nanmax(result.probe(_points(case)).von_mises)])


def hosts_own_error(case):
    """Of the stress where the patch would lie, with no patch."""
    found = _loaded(case, case.part.mesh).solve().probe(case.patch.points)
    exact = reference(case, with_feature=False).probe(case.patch.points)
    return np.nanmax(abs(found.von_mises - exact.von_mises)) / np.nanmax(exact.von_mises)


@dataclass
class Outcome:
    case: Case
    error: float
    beyond_host: float  # Worked out only for a large error with no warning.
    estimate: float
    warnings: tuple


def outcome(seed):
    rng = np.random.default_rng(seed)
    with without_advice():
        while True:  # Until the crack opens, since the K of one that barely does has no relative error to speak of.
            case = random_case(rng)
            exact = figures(case, reference(case), "part")
            if not case.kind.endswith("crack") or exact.real.min() > 0.15 * np.sqrt(np.pi * case.size):
                break
        try:
            result = tied(case)
        except mx.SolveError as error:  # As when the patch covers the only support.
            return Outcome(case, np.nan, np.nan, np.nan, (str(error),))
        error = float(np.max(abs(figures(case, result, "patch") - exact) / abs(exact)))
        beyond = error - (hosts_own_error(case) if error > LARGE and not result.warnings else 0)
    return Outcome(case, error, beyond, result.interface("patch").error_estimate, result.warnings)


def campaign(first, count):
    """Returns how many large errors were silent, and the share of small ones that were warned of."""
    found = [outcome(seed) for seed in range(first, first + count)]
    large, small = [each for each in found if each.error > LARGE], [each for each in found if each.error < SMALL]
    unwarned = [each for each in large if not each.warnings]
    missed, alarms = [each for each in unwarned if each.beyond_host > LARGE], [each for each in small if each.warnings]
    for seed, each in enumerate(found, start=first):
        if any(each is other for other in unwarned + alarms):
            about = f"{each.case.kind}, {each.case.cells_wide:.2g} cells wide"
            print(f"seed {seed}, {about}: error {each.error:.1%}, estimate {each.estimate:.1%}", *each.warnings)
    print(f"{count} models, of which {sum(np.isnan(each.error) for each in found)} are refused")
    print(f"{len(large)} errors over 5 %: {len(unwarned)} unwarned, {len(missed)} of them beyond the host's own")
    print(f"{len(small)} errors under 1 %: {len(alarms)} warned of")
    return len(missed), len(alarms) / len(small)


if __name__ == "__main__":
    silent, false_alarms = campaign(*asked_seeds())
    sys.exit(silent > 0 or false_alarms > 0.1)
