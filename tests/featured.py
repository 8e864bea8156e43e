"""Random features on coarse quadratic hosts, each against a converged conforming mesh from another mesher.

Run this file with a count for a longer campaign than the test suite's. Points are complex numbers.
"""

import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import shapely
from building import with_cell_groups, without_advice
from campaigning import asked_seeds, raise_numerical_warnings
from conforming import Curve, conforming_mesh, xy
from featured_cases import KINDS, Case, around, fits, random_case
from featured_parts import PARTS, distance_to, drawn, material_of
from scipy.optimize import fsolve

import mortex_hpc as mx

K_LIMIT, PEAK_LIMIT = 0.01, 0.015


def _broken(curves):
    """The curves, broken where they meet."""
    breaks, t = [[0.0, 1.0] for _ in curves], np.linspace(0, 1, 1500)
    for j, i in combinations(range(len(curves)), 2):
        first, second = curves[i], curves[j]
        near = drawn(first).intersection(drawn(second).buffer(1e-5 * drawn(second).length))
        for each in (each for each in shapely.get_parts(near) if not each.is_empty and first.name in ("faces", "edge")):
            point = complex(*each.centroid.coords[0])
            guess = [t[abs(curve.at(t) - point).argmin()] for curve in (first, second)]
            found = fsolve(
                lambda s, a=first, b=second: xy(a.at(s[0]) - b.at(s[1])), guess, xtol=1e-13, full_output=True
            )[0]
            if (abs(found - 0.5) < 0.5 + 1e-7).all():
                breaks[i].append(found[0])
                breaks[j].append(found[1])
    return [
        Curve(curve.name, lambda s, at=curve.at, low=low, high=high: at(low + s * (high - low)))
        for curve, own in zip(curves, breaks, strict=True)
        for low, high in pairwise(sorted(np.clip(own, 0, 1)))
        if high - low > 1e-7
    ]


def _materials(rng):
    first = mx.Elastic(1000, rng.uniform(0.2, 0.35))
    second, inclusion = (mx.Elastic(1000 * 10 ** rng.uniform(-spread, spread), 0.3) for spread in (0.8, 2))
    return {"first": first, "second": second, "inclusion": inclusion}


def _model(part, mesh, materials, plane, is_inclusion=lambda z: z.real < -99):
    groups = with_cell_groups(
        mesh,
        first=lambda x, y: ~part.is_second(x + 1j * y) & ~is_inclusion(x + 1j * y),
        second=lambda x, y: part.is_second(x + 1j * y) & ~is_inclusion(x + 1j * y),
        inclusion=lambda x, y: is_inclusion(x + 1j * y),
    ).groups
    model, used = mx.Model(plane), {name: each for name, each in materials.items() if len(groups[name].cells)}
    part.load(model.add("part", mx.Mesh(mesh.points, mesh.cells, {**mesh.groups, **groups}), used))
    return model


def _sizes(part, largest, turn, growth):
    near = [(distance_to(curve.at(np.linspace(0, 1, 2000))), radius) for curve, radius in part.bent]
    return lambda z: np.min(
        [largest + 0 * z.real, *(turn * radius + growth * each(z) for each, radius in near)], axis=0
    )


def _host(rng, part):
    """Four to eight cells across, and eight to sixteen to a circle."""
    size = _sizes(part, part.width * rng.uniform(0.17, 0.35), rng.uniform(0.4, 0.8), 0.5)
    return part.mesh or conforming_mesh(part.curves, material_of(part), size, 0.3 + 0.2j)


def _reference(case, materials, plane):
    part, in_part = case.part, material_of(case.part)
    far = _sizes(part, part.width / 16, 0.06, 0.25)
    along = distance_to(np.concatenate([each.at(np.linspace(0, 1, 600)) for each in case.curves] or [case.probes]))
    kinks = [each.at(0.0) for each in case.curves if each.name == "faces"]
    length = sum(abs(each.at(1.0) - each.at(0.0)) for each in case.curves if each.name == "faces")
    finest = case.size * (0.004 if case.kind == "oval" else 0.04 if case.kind.endswith(" crack") else 0.012)

    def size(z):
        sizes = [far(z), finest + 0.2 * along(z)]
        sizes += [length / 400 + 0.2 * abs(z - tip) for tip in case.tips] + [
            length / 4000 + 0.3 * abs(z - each) for each in kinks
        ]
        return np.min(sizes, axis=0)

    def is_material(z):
        return in_part(z) & ~case.is_void(z)

    def bounds_material(curve):
        middle, step = curve.at(0.5), curve.at(0.5001) - curve.at(0.4999)
        return is_material(middle + 1e-4 * case.size * step / abs(step) * np.array([1j, -1j])).any()

    curves = list(filter(bounds_material, _broken(part.curves + case.curves)))
    for factor in 0.9 ** np.arange(8):  # That mesher has no constraints, and now and then misses an edge.
        with suppress(AssertionError):
            mesh = conforming_mesh(curves, is_material, lambda z, factor=factor: factor * size(z), case.site)
            break
    radius = case.size / 2 * (case.kind == "inclusion")
    model = _model(part, mesh, materials, plane, lambda z: abs(z - case.site) < radius)
    if case.pressure:
        model.bodies["part"].pressure("edge", case.pressure)
    if case.tips:
        model.contact(("part", "faces"), ("part", "faces"))
    return model.solve()


@dataclass
class Outcome:
    case: Case
    error: float
    estimate: float
    warnings: tuple

    @property
    def passes(self):
        return self.error <= (K_LIMIT if self.case.tips else PEAK_LIMIT) and not self.warnings


def _factors(result, name, tips):
    cracks = [min(result.cracks(name), key=lambda each, tip=tip: abs(complex(*each.tip) - tip)) for tip in tips]
    return np.array([complex(each.K_I, each.K_II) for each in cracks])


def outcome(seed):
    rng = np.random.default_rng(seed)
    part, kind = PARTS[rng.integers(len(PARTS))](rng), KINDS[seed % len(KINDS)]
    while not (case := random_case(rng, part, kind)) or not fits(case):
        pass
    materials, plane = _materials(rng), rng.choice(["strain", "stress"])
    model = _model(part, _host(rng, part), materials, plane)
    for name, feature in case.features.items():
        body = model.add(name, feature, materials["inclusion"] if kind == "inclusion" else None, over="part")
        if case.pressure:
            body.pressure("hole", case.pressure)
    with without_advice():
        exact, result = _reference(case, materials, plane), model.solve()
    if case.tips:
        true, found = _factors(exact, "part", case.tips), _factors(result, "it", case.tips)
        # A closed crack may have no K at all, so a tenth of what the stress there would give an open one is the least.
        nearby = exact.probe(xy(around(case.site, case.size))).von_mises
        length = sum(abs(each.at(1.0) - each.at(0.0)) for each in case.curves if each.name == "faces")
        least = 0.1 * np.nanmedian(nearby) * np.sqrt(np.pi * length / len(case.tips))
        error = (abs(found - true) / np.maximum(abs(true), least)).max()
    else:
        true, found = (each.probe(xy(case.probes)).von_mises for each in (exact, result))
        error = abs(found[np.isfinite(true * found)].max() / true[np.isfinite(true * found)].max() - 1)
    return Outcome(case, float(error), result.interface("it").error_estimate, result.warnings)


def campaign(first, count):
    """Returns the seeds that fail."""
    found = {}
    for seed in range(first, first + count):
        found[seed] = each = outcome(seed)
        if not each.passes or each.error > 0.005:
            about = f"{each.case.kind} of size {each.case.size:.2g} at {each.case.site:.3g}"
            print(
                f"seed {seed}, {about}: error {each.error:.2%}, estimate {each.estimate:.2%}",
                *each.warnings,
                flush=True,
            )
    for what, has_tips in (("K", True), ("peak", False)):
        errors = [each.error for each in found.values() if bool(each.case.tips) == has_tips]
        if errors:
            print(f"{what}, {len(errors)} features: median error {np.median(errors):.3%}, worst {max(errors):.3%}")
    print(f"{sum(bool(each.warnings) for each in found.values())} were warned of")
    return [seed for seed, each in found.items() if not each.passes]


if __name__ == "__main__":
    raise_numerical_warnings()
    sys.exit(bool(campaign(*asked_seeds())))
