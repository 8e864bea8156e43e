"""A random feature on a part, both as a feature and as curves to mesh. Points are complex numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from conforming import Curve, arc, line, xy
from featured_parts import Part, drawn, material_of

import mortex_hpc as mx

KINDS = (
    "edge crack",
    "buried crack",
    "kinked crack",
    "hole",
    "notch",
    "oval",
    "inclusion",
    "refine",
    "crack from a hole",
)


@dataclass
class Case:
    part: Part
    kind: str
    features: dict
    curves: list  # Of the features.
    site: complex
    size: float
    is_void: Callable = lambda z: z.real < -99
    tips: list = field(default_factory=list)
    probes: np.ndarray | None = None  # Where the peak is looked for.
    pressure: float = 0.0  # In a notch of a loaded bore.


def _circle(name, centre, radius, start=0.0):
    return arc(name, centre, radius, start, start + 2 * np.pi)


def around(centre, *radii):
    return (centre + np.outer(radii, np.exp(2j * np.pi * np.arange(720) / 720))).ravel()


def random_case(rng, part, kind):
    """None if the draw does not fit the part."""
    surfaces = [each for each in part.curves if each.name not in ("bond", "top", "bottom")]
    size = part.width * np.exp(rng.uniform(np.log(2e-4), np.log(0.5)) if rng.random() < 0.4 else rng.uniform(-3, -0.7))
    curve = part.bent[0][0] if part.bent and rng.random() < 0.6 else surfaces[rng.integers(len(surfaces))]
    t, turn = rng.uniform(0.05, 0.95), np.exp(2j * np.pi * rng.random())
    foot = complex(curve.at(t))
    inward = 1j * (curve.at(t + 1e-6) - curve.at(t - 1e-6))
    inward, inside = inward / abs(inward), foot + inward / abs(inward) * size * np.exp(rng.uniform(-0.5, 1.8))
    feature, radius = mx.feature, size / 2
    if curve.name == "bond" and kind in ("edge crack", "notch"):
        return None
    if kind == "edge crack":
        angle = rng.choice([0, rng.uniform(-55, 55)])
        tip = foot + size * inward * np.exp(1j * np.radians(angle))
        made = {"it": feature.edge_crack(xy(foot), size, angle)}
        return Case(part, kind, made, [line("faces", foot, tip)], tip, size, tips=[tip])
    if kind.endswith(" crack"):
        path = [inside - radius * turn, inside + radius * turn]
        if kind == "kinked crack":
            path.append(path[-1] + radius * rng.uniform(0.3, 1) * turn * np.exp(1j * rng.uniform(-1.2, 1.2)))
        curves = [line("faces", *ends) for ends in pairwise(path)]
        return Case(
            part, kind, {"it": feature.crack(xy(np.array(path)))}, curves, inside, size, tips=[path[0], path[-1]]
        )
    if kind == "refine":
        probes = around(foot, *np.linspace(0.01, 1, 8) * radius)
        probes = np.append(probes, curve.at(t + np.linspace(-0.2, 0.2, 400)))
        probes = probes[abs(probes - foot) <= radius] + 1e-5 * size * inward
        return Case(part, kind, {"it": feature.refine(xy(foot), radius)}, [], foot, size, probes=probes)
    if kind == "oval":
        flat = rng.uniform(0.4, 0.8)
        oval = Curve(
            "edge", lambda s: inside + turn * radius * (np.cos(2 * np.pi * s) + 1j * flat * np.sin(2 * np.pi * s))
        )
        made = {"it": feature.cutout(xy(oval.at(np.arange(96) / 96)))}
        is_void = lambda z: np.hypot(((z - inside) / turn).real, ((z - inside) / turn).imag / flat) < radius  # noqa: E731
        probes = inside + 1.0002 * (oval.at(np.arange(720) / 720) - inside)
        return Case(part, kind, made, [oval], inside, size, is_void, probes=probes)
    centre = foot + inward * radius * rng.uniform(-0.6, 0.6) if kind == "notch" else inside
    edge = _circle("edge", centre, radius, np.angle(turn))
    if kind == "inclusion":
        probes = around(centre, 0.999 * radius, 1.001 * radius)
        return Case(part, kind, {"it": feature.inclusion(xy(centre), radius)}, [edge], centre, size, probes=probes)
    case = Case(
        part, kind, {"it": feature.hole(xy(centre), radius)}, [edge], centre, size, lambda z: abs(z - centre) < radius
    )
    case.probes = around(centre, 1.0002 * radius)
    case.pressure = 0.7 * (kind == "notch" and curve.name == part.loaded)
    if kind == "crack from a hole":
        mouth, length = centre + radius * turn, radius * np.exp(rng.uniform(-3, 0.5))
        case.features = {"hole": case.features["it"], "it": feature.edge_crack(xy(mouth), length)}
        case.tips = [mouth + length * turn]
        case.curves.append(line("faces", mouth, case.tips[0]))
    return case


def fits(case):
    """Singular points aside: a peak at one has no converged value, and nor has K on another material."""
    lines = {id(each): drawn(each) for each in case.part.curves}
    is_inside = material_of(case.part)
    own = shapely.union_all(
        [drawn(each, 200) for each in case.curves] or [shapely.Point(xy(case.site)).buffer(case.size / 2)]
    )
    corners = [each.at(0.0) for each in case.part.curves if abs(each.at(0.0) - each.at(1.0)) > 1e-9]
    if shapely.distance(shapely.points(xy(np.array(corners))), own).min() < 0.3 * case.size:
        return False
    if any(own.distance(lines[id(each)]) < 1.5 for each in case.part.curves if each.name in ("top", "bottom")):
        return False
    every = shapely.union_all(list(lines.values()))
    if case.tips and (shapely.distance(shapely.points(xy(np.array(case.tips))), every).min() < 0.12 * case.size):
        return False
    crossed = [each for each in case.part.curves if own.distance(lines[id(each)]) < 0.06 * case.size]
    surfaces = [each for each in crossed if each.name != "bond"]
    if case.kind == "refine":
        return len(crossed) == 1
    if case.kind == "notch":
        return len(crossed) == 1 and len(shapely.get_parts(own.intersection(lines[id(crossed[0])]))) == 2
    if case.kind.endswith(" crack"):
        crosses_bond = all(own.crosses(lines[id(each)]) for each in crossed if each.name == "bond")
        return len(surfaces) == (case.kind == "edge crack") and is_inside(np.array(case.tips)).all() and crosses_bond
    return not crossed and is_inside(np.array([case.site])).all()
