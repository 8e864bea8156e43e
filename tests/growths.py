"""Random cracks grown among holes, inclusions and each other: `python tests/growths.py COUNT [FIRST]`.

Each end is checked by Shapely or by a fresh solve of the final cracks, and each tip's way by its rates.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import shapely
from building import grid, with_cell_groups, without_advice
from campaigning import asked_seeds, raise_numerical_warnings, tally

import mortex_hpc as mx
from mortex_hpc import feature

SIDE, STRESS, NEAR = 10.0, 100.0, 2e-3
STEEL, SOFT = mx.Elastic(200e3, 0.3), mx.Elastic(70e3, 0.33)


def _disk(centre, radius):
    return shapely.Point(centre).buffer(radius, quad_segs=256)


def _is_top(x, y):
    return y > SIDE - 1e-9


class Trial:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.model = mx.Model(rng.choice(["stress", "strain"]))
        self.lines = {"surface": [shapely.box(0, 0, SIDE, SIDE).exterior], "hole": [], "material": [], "crack": []}
        self.taken, self.given = [], {}
        self._load(self._host())
        for k in range(rng.integers(0, 4)):
            self._add_round(f"round {k}")
        for k in range(rng.integers(1, 4)):
            self._add_crack(f"crack {k}")
        self.growing = list(self.given)[: rng.integers(1, 4)]
        scale = STRESS * np.sqrt(np.pi * 0.4)
        self.law = mx.Paris(1e-12, rng.uniform(2, 4), rng.choice([0, rng.uniform(0.2, 0.9) * scale]))
        self.options = {
            "R": rng.choice([0, 0.1, 0.5, -0.5], p=[0.3, 0.3, 0.3, 0.1]),
            "toughness": rng.uniform(2, 6) * scale if rng.random() < 0.3 else None,
            "extension": rng.uniform(0.5, 3) if rng.random() < 0.3 else None,
        }

    def _host(self):
        rng, materials = self.rng, STEEL
        if rng.random() < 0.25:
            mesh = mx.generate.square_with_hole(SIDE, 1.2, 32, order=2).translated((5, 5))
            self.lines["hole"].append(_disk((5, 5), 1.2).exterior)
            self.taken.append(_disk((5, 5), 1.2))
            return self.model.add("plate", mesh, materials)
        lines, is_bonded = np.linspace(0, SIDE, 1 + 2 * rng.integers(3, 9)), rng.random() < 0.2
        mesh = grid(
            lines, lines, rng.choice(["quad", "triangle", "mixed"]), None, 0.2 * (not is_bonded), rng.integers(99)
        )
        mesh = mesh.quadratic() if rng.random() < 0.7 else mesh
        if is_bonded:
            mesh, materials = (
                with_cell_groups(mesh, one=lambda x, y: x < 5, other=lambda x, y: x > 5),
                {"one": STEEL, "other": SOFT},
            )
            self.lines["material"].append(shapely.LineString([(5, 0), (5, SIDE)]))
            self.taken.append(self.lines["material"][0])
        return self.model.add("plate", mesh, materials)

    def _load(self, plate):
        plate.fix(lambda x, y: y < 1e-9, x=0, y=0)
        shear, bending, kind = *self.rng.uniform(-0.3, 0.3, 2), self.rng.choice(["pulled", "bent", "moved"])
        if kind == "moved":  # K can fall as the crack grows.
            plate.fix(_is_top, x=5e-3 * shear, y=5e-3)
        else:
            slope = 5 * bending * (kind == "bent")
            plate.traction(_is_top, lambda x, y: (STRESS * shear / 2 + 0 * x, STRESS * (1 + slope * (x / 5 - 1))))

    def _is_clear(self, shape):
        return all(shape.distance(each) > 0.15 for each in self.taken)

    def _add_round(self, name):
        centre, radius = self.rng.uniform(1.5, 8.5, 2), self.rng.uniform(0.15, 0.9)
        if self._is_clear(disk := _disk(centre, radius)):
            self.taken.append(disk)
            if self.rng.random() < 0.8:
                self.model.add(name, feature.hole(centre, radius))
                self.lines["hole"].append(disk.exterior)
            else:
                self.model.add(name, feature.inclusion(centre, radius), mx.Elastic(400e3, 0.25))
                self.lines["material"].append(disk.exterior)

    def _add_crack(self, name):
        while True:
            angle, length = self.rng.uniform(-1, 1), self.rng.uniform(0.2, 1.2)
            start = self.rng.uniform(1.5, 7.5, 2) * (self.rng.random() < 0.6, 1)
            path = [start, start + length * np.array([np.cos(angle), np.sin(angle)])]
            if self._is_clear(line := shapely.LineString(path)):
                break
        self.taken.append(line)
        self.given[name] = path
        self.model.add(name, feature.crack(path))

    def _grown(self, growth):
        """Each crack's whole path."""
        whole = {name: np.array(path) for name, path in self.given.items()}
        for name, path in zip(growth.names, growth.paths, strict=True):
            if np.allclose(path[0], self.given[name][0]):
                whole[name] = np.vstack([path[:0:-1], whole[name]])
            else:
                whole[name] = np.vstack([whole[name], path[1:]])
        return whole

    def faults(self, growth):
        if growth.stopped == "failed":
            yield f"failed at step {len(growth.cycles) - 1}: {growth.failure}"
            return
        whole = self._grown(growth)
        yield from self._false_paths(growth, {name: shapely.LineString(path) for name, path in whole.items()})
        yield from self._false_end(growth, whole)
        yield from self._false_life(growth)

    def _false_paths(self, growth, cracks):
        for name, path, reason in zip(growth.names, growth.paths, growth.reasons, strict=True):
            if len(path) < 2:
                continue
            others = [line for other, line in cracks.items() if other != name]
            lines = self.lines | {"crack": others}
            if (
                reason in lines
                and min(map(shapely.Point(path[-1]).distance, lines[reason]), default=np.inf) > NEAR
                and (reason != "crack" or cracks[name].is_simple)
            ):
                yield f"{name} ends on no {reason}, at {path[-1]}"
            line = shapely.LineString(path)
            for kind, each in ((key, one) for key, own in lines.items() for one in own):
                ends = shapely.union(line.boundary, each.boundary).buffer(NEAR)
                if not line.intersection(each).difference(ends).is_empty:
                    yield f"{name} crosses a {kind}"
            chords = np.diff(path[:-1] @ (1, 1j))
            turns = np.degrees(np.angle(chords[1:] / chords[:-1]))
            is_back = (turns[1:] * turns[:-1] < 0) & (np.minimum(np.abs(turns[1:]), np.abs(turns[:-1])) > 3)
            if (is_back[2:] & is_back[1:-1] & is_back[:-2]).any():
                yield f"{name} zigzags: {turns.round()}"

    def _false_end(self, growth, whole):
        if growth.stopped == "extension":
            furthest = max(shapely.LineString(each).length for each in growth.paths if len(each) > 1)
            if abs(furthest / self.options["extension"] - 1) > 1e-6:
                yield f"went {furthest}"
        elif growth.stopped not in ("toughness", "threshold"):
            if growth.stopped not in growth.reasons:
                yield f"no tip met a {growth.stopped}"
            elif growth.stopped != "material" and not all(growth.reasons) and self._opening(whole) is not None:
                yield "stopped though a tip could go on, and the part is whole"
        elif (top := self._opening(whole)) is None:
            yield "the part is in two"
        elif growth.stopped == "toughness":
            is_sudden = len(growth.cycles) == 1 or growth.cycles[-1] == growth.cycles[-2]
            if not 0.99 < top / self.options["toughness"] < (np.inf if is_sudden else 1.01):
                yield f"K is {top / self.options['toughness']:.4f} of the toughness"
        elif top * (1 - max(self.options["R"], 0)) > max(1.01 * self.law.threshold, 0.02 * np.nanmax(growth.K_max), 3):
            yield f"K is {top:.4g}, with the threshold {self.law.threshold:.4g}"

    def _opening(self, whole):
        """The greatest hoop K of the growing cracks, at either end of the cycle. None if the part is in two."""
        for name in self.growing:
            self.model.replace(name, feature.crack(whole[name]))
        try:
            result = self.model.solve()
        except mx.MortexError as error:
            if "in two" not in str(error):
                raise
            return None
        half = np.linspace(-np.pi / 2, np.pi / 2, 721)
        tips = [tip for name in self.growing for tip in result.cracks(name)]
        return max((np.cos(half) ** 2 * (tip.K_I * np.cos(half) - 3 * tip.K_II * np.sin(half))).max() for tip in tips)

    def _false_life(self, growth):
        """Each tip has gone as far as its rates say. The mean rate of a step lies between two means of its ends."""
        before, after = np.nan_to_num(growth.rate[:-1]), np.nan_to_num(growth.rate[1:])
        cycles, gone = (
            np.diff(growth.cycles),
            np.diff(growth.length, axis=0).sum(axis=0, where=np.isfinite(growth.rate[1:])),
        )
        least = cycles @ (2 * before * after / (before + after).clip(min=1e-300))
        most, slack = cycles @ (before + after) / 2, 0.03 * growth.length[-1]
        if (cycles < 0).any() or (gone < least - slack).any() or (gone > most + slack).any():
            yield f"went {gone}, and the rates give {least} to {most}"


def outcome(seed):
    """Returns how it ended, its steps, and what is wrong with that."""
    trial = Trial(seed)
    with without_advice():
        growth = trial.model.grow(trial.growing, trial.law, **trial.options, progress=lambda _: None)
        return growth.stopped, len(growth.cycles) - 1, list(trial.faults(growth))


def _start_worker():
    mx.set_threads(1)
    raise_numerical_warnings()


def campaign(first, count):
    """On all cores. Returns the seeds that fail."""
    seeds = range(first, first + count)
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_start_worker) as pool:
        return tally(seeds, pool.map(outcome, seeds), "steps")


if __name__ == "__main__":
    sys.exit(bool(campaign(*asked_seeds())))
