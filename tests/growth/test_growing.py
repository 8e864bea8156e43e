import growths
import numpy as np
import pytest
import shapely
from building import grid
from scipy.integrate import quad

import mortex_hpc as mx
from mortex_hpc import feature
from mortex_hpc._examples.folder import inputs_of, write_inputs
from mortex_hpc._growth import solving
from mortex_hpc._growth.tips import Tip
from mortex_hpc.generate import rectangle

STEEL = mx.Elastic(200e3, 0.3, alpha=1e-5, density=8e-9)
PARIS = mx.Paris(1e-13, 3)


def wide_plate(*cracks):
    """Under a stress of 100 along y."""
    model = mx.Model("stress")
    plate = model.add("plate", rectangle((-1000, 1000), (-1000, 1000), 10, order=2), STEEL)
    plate.fix("bottom", y=0)
    plate.fix((0, -1000), x=0)
    plate.traction("top", (0, 100))
    for k, path in enumerate(cracks or [[(-1, 3), (1, 3)]]):
        model.add(f"crack {k}" if k else "crack", feature.crack(path))
    return model


def life_of(law, start, end, top=100.0, bottom=0.0):
    return quad(lambda a: 1 / law((top - bottom) * np.sqrt(np.pi * a), bottom / top), start, end)[0]


def test_centre_crack_has_the_life_of_the_closed_form():
    growth = wide_plate([(-0.5, 3), (0.5, 3)]).grow("crack", PARIS, extension=24.5)
    assert growth.life == pytest.approx(2 * (0.5**-0.5 - 25**-0.5) / (1e-13 * (100 * np.pi**0.5) ** 3), rel=0.005)
    assert (growth.stopped, len(growth.cycles) <= 41) == ("extension", True)
    assert growth.length[-1] == pytest.approx([25, 25], rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        mx.Walker(1e-13, 3, 0.4),
        mx.Forman(1e-10, 3, 300),
        mx.RateTable([10, 95, 1000], [1e-9, 1e-7, 1e-3]),
        lambda delta_K, R: 1e-13 * delta_K**3 * (1 + R),
    ],
)
def test_each_law_is_integrated(law):
    growth = wide_plate().grow("crack", law, R=0.5, extension=0.3)
    assert growth.life == pytest.approx(life_of(law, 1, 1.3, bottom=50), rel=0.005)


def test_constant_with_a_default_is_not_taken_for_the_ratio():
    growth = wide_plate().grow("crack", lambda delta_K, m=3: 1e-13 * delta_K**m, R=0.1, extension=0.05)
    assert growth.life == pytest.approx(life_of(PARIS, 1, 1.05, bottom=10), rel=0.005)


def test_small_cycle_on_a_great_mean_has_a_life():
    growth = wide_plate().grow("crack", PARIS, R=0.999, extension=0.05)
    assert growth.life == pytest.approx(life_of(PARIS, 1, 1.05, bottom=99.9), rel=0.005)


@pytest.mark.long
def test_reversed_pin_opens_a_crack_twice_in_a_cycle():
    def lug(pull):
        model = mx.Model("stress")
        model.add("lug", mx.generate.square_with_hole(40, 5, 32, order=2), STEEL).fix("bottom", x=0, y=0)
        model.add("pin", mx.generate.disk(5, 32, order=2), STEEL).body_force((0, pull))
        model.equation([("pin", (0, 5), "x", 1), ("pin", (0, -5), "x", -1)])
        model.contact(("lug", "hole"), ("pin", "boundary"))
        model.add("crack", feature.edge_crack((5, 0), 2), over="lug")
        return model

    rates = [lug(pull).grow("crack", PARIS, extension=0.001).rate[0, 0] for pull in (25, -25)]
    assert min(rates) > 0.005 * max(rates)
    assert 0.001 / lug(25).grow("crack", PARIS, R=-1, extension=0.001).life == pytest.approx(sum(rates), rel=0.004)


def test_reversed_bearing_load_presses_on_the_other_side_of_its_bore():
    def lug(pull):
        model = mx.Model("stress")
        plate = model.add("lug", mx.generate.square_with_hole(40, 5, 32, order=2), STEEL)
        plate.fix("bottom", x=0, y=0)
        plate.bearing("hole", (0, pull))
        model.add("crack", feature.edge_crack((5, 0), 2))
        return model

    rates = [lug(pull).grow("crack", PARIS, extension=0.001).rate[0, 0] for pull in (1000, -2000)]
    assert min(rates) > 0.02 * max(rates)
    for pull, R in ((1000, -2), (-2000, -0.5)):
        rate = lug(pull).grow("crack", PARIS, R=R, extension=0.001).rate[0, 0]
        assert rate == pytest.approx(sum(rates), rel=0.005)  # The lesser peak counts along the greater's direction.


def test_k_that_peaks_within_the_cycle_is_warned_of():
    """A cantilever bends down onto a prop, which then bends it the other way at the crack."""
    model = mx.Model("stress")
    beam = model.add("beam", rectangle((0, 100), (0, 5), (20, 2), order=2), STEEL)
    beam.fix("left", x=0, y=0)
    beam.pressure("top", 1)
    model.add("prop", rectangle((90, 100), (-6.5, -1.5), 2, order=2), STEEL).fix("bottom", x=0, y=0)
    model.contact(("prop", "top"), ("beam", "bottom"))
    model.add("crack", feature.edge_crack((30, 5), 1), over="beam")
    with pytest.warns(mx.MortexWarning, match="contact opens or closes within the cycle. At 0.25 times"):
        model.grow("crack", PARIS, extension=0.001)


def first_lengths(model):
    return model.grow("crack", mx.Paris(1e-13, 3, threshold=1e9)).length[0]


def test_tip_starts_with_its_share_of_all_that_hangs_together():
    through_a_hole = wide_plate([(-5.2, 3), (9, 3)])
    through_a_hole.add("hole", feature.hole((0, 3), 5))
    assert first_lengths(through_a_hole) == pytest.approx([0.2, 4], rel=1e-4)
    assert first_lengths(wide_plate([(1, 3), (1.2, 3)], [(-1, 3), (1, 3)])) == pytest.approx([1.1])

    meshed = mx.Model("stress")
    strip = meshed.add("strip", mx.generate.edge_crack(2, (8, 8)), STEEL)
    strip.fix("bottom", x=0, y=0)
    strip.traction("top", (0, 100))
    meshed.add("crack", feature.crack([(2, 0), (2.3, 0)]))
    assert first_lengths(meshed) == pytest.approx([2.3])


def test_k_that_is_lost_in_the_stress_along_the_crack_is_warned_of():
    model = wide_plate()
    for side in ("left", "right"):
        model.bodies["plate"].pressure(side, 40e3)
    with pytest.warns(mx.MortexWarning, match="has a K of only 17.*counts as at rest"):
        assert model.grow("crack", PARIS, steady="pressure").stopped == "threshold"
    assert model.grow("crack", mx.Paris(1e-13, 3, threshold=200), steady="pressure").warnings == ()


def test_crack_that_is_only_ever_pressed_has_its_own_k_at_both_ends():
    model = wide_plate()
    model.replace("crack", feature.crack([(-1, 3), (1, 3)], closes=False))
    model.bodies["plate"].traction("top", (0, -200))
    growth = model.grow("crack", PARIS, R=0.1)
    assert (growth.K_max[0, 0], growth.K_min[0, 0]) == pytest.approx((-17.72, -177.2), rel=0.002)


def test_crack_that_is_not_grown_is_warned_of_past_the_toughness():
    with pytest.warns(mx.MortexWarning, match="'crack 1' is not among those that grow.*from step 0"):
        wide_plate([(-1, 3), (1, 3)], [(300, 3), (320, 3)]).grow("crack", PARIS, toughness=185)


def test_laws_have_their_textbook_values():
    assert mx.Paris(2, 3, threshold=1.5)([1, 2]).tolist() == [0, 16]
    assert mx.Walker(2, 2, 0.5)(3, 0.75) == pytest.approx(72)
    assert mx.Forman(2, 2, 10)(3, 0.5) == pytest.approx(9)
    assert mx.RateTable([1, 100], [1, 1e4])([0.5, 10, 101]) == pytest.approx([0, 100, np.inf])


@pytest.mark.parametrize(
    ("law", "toughness", "reason"),
    [
        (PARIS, 200, "toughness"),
        (mx.Forman(1e-10, 3, 200), None, "toughness"),
        (mx.RateTable([9, 200], [1, 9]), None, "table"),
    ],
)
def test_growth_ends_where_k_reaches_its_limit(law, toughness, reason):
    growth = wide_plate().grow("crack", law, toughness=toughness)
    assert growth.stopped == reason
    assert growth.final_length == pytest.approx(4 / np.pi, rel=0.005)
    assert growth.life == pytest.approx(life_of(law, 1, 4 / np.pi), rel=0.01)


def test_crack_under_the_threshold_lives_for_ever():
    growth = wide_plate().grow("crack", mx.Paris(1e-13, 3, threshold=180))
    assert (growth.stopped, growth.life, len(growth.cycles)) == ("threshold", np.inf, 1)


def test_crack_that_runs_out_of_the_load_is_arrested():
    model = wide_plate()
    model.bodies["plate"].remove(model.bodies["plate"].conditions[-1])
    model.bodies["crack"].pressure("faces", lambda x, y: 100 * np.exp(-(x**2)))
    growth = model.grow("crack", mx.Paris(1e-13, 3, threshold=90))
    a = growth.final_length
    exact = 2 * np.sqrt(a / np.pi) * quad(lambda t: 100 * np.exp(-((a * np.sin(t)) ** 2)), 0, np.pi / 2)[0]
    assert (growth.stopped, exact) == ("threshold", pytest.approx(90, rel=0.01))


def test_each_crack_goes_at_its_own_rate():
    growth = wide_plate([(-301, 3), (-299, 3)], [(299.5, 3), (300.5, 3)]).grow(["crack", "crack 1"], PARIS, extension=1)
    assert growth.names == ("crack", "crack", "crack 1", "crack 1")
    assert life_of(PARIS, 0.5, growth.length[-1, 2]) == pytest.approx(growth.life, rel=0.01)


def test_straight_crack_stays_straight_on_an_unstructured_host():
    lines, model = np.linspace(0, 10, 12), mx.Model()
    plate = model.add("plate", grid(lines, lines, "mixed", distortion=0.25).quadratic(), STEEL)
    plate.fix((10, 0), x=0, y=0)
    plate.fix((10, 10), x=0)
    plate.traction(lambda x, y: np.abs(y - 5) > 4.999, lambda x, y: (0 * x, np.sign(y - 5)))
    model.add("crack", feature.edge_crack((0, 5), 1))
    growth = model.grow("crack", extension=4)
    assert np.abs(growth.paths[0][:, 1] - 5).max() < 0.005
    assert np.isnan(growth.life)


def test_inclined_crack_kinks_by_the_angle_of_greatest_hoop_stress_and_then_runs_smoothly():
    path = wide_plate([(-1, -1), (1, 1)]).grow("crack", extension=1).paths[1]
    angles = np.degrees(np.angle(np.diff(path @ (1, 1j))))
    assert angles[0] - 45 == pytest.approx(-53.13, abs=0.3)
    assert np.abs(np.diff(angles)).max() < 3
    assert angles[0] < angles[-1] < 0  # It has turned past the normal to the load, and comes back to it.


@pytest.mark.long
def test_crack_that_starts_shut_and_sheared_does_not_zigzag():
    model = wide_plate([(-1, 0), (1, 0)])
    model.bodies["plate"].traction("top", (0, -100))
    for side, traction in (("left", (-30, -5)), ("right", (30, 5)), ("top", (5, 0)), ("bottom", (-5, 0))):
        model.bodies["plate"].traction(side, traction)
    turns = np.diff(np.degrees(np.angle(np.diff(model.grow("crack", extension=0.1).paths[1] @ (1, 1j)))))
    assert (turns < 0).all()


@pytest.mark.long
def test_three_hole_beam_ends_in_the_middle_hole(tmp_path):
    write_inputs(tmp_path, inputs_of("three-hole-beam"))
    model = mx.read_model(tmp_path / "model.toml")
    model.replace("beam", grid([0, *np.linspace(1, 19, 31), 20], np.linspace(0, 8, 14)).quadratic())
    growth, other = model.grow(), model.grow("notch", mx.Paris(1e-4, 4), R=0.1, step=0.2)
    remeshed = shapely.points([(4.236, 1.816), (4.954, 3.243), (5.358, 3.933)])
    assert shapely.distance(shapely.LineString(growth.paths[0]), remeshed).max() < 0.03
    assert (growth.stopped, np.hypot(*growth.paths[0][-1] - (6, 4.75))) == ("hole", pytest.approx(0.25))
    assert other.life == pytest.approx(growth.life, rel=0.01)


def test_tip_in_a_hole_does_not_stop_the_other():
    model = wide_plate()
    model.add("hole", feature.hole((1.55, 3), 0.5))
    growth = model.grow("crack", PARIS, extension=0.3)
    assert growth.reasons == ("extension", "hole")
    assert growth.paths[1][-1] == pytest.approx((1.05, 3), abs=1e-3)
    assert growth.K_I[-1, 0] > 100 * np.sqrt(np.pi * 3.35 / 2)  # The hole is now a part of the crack.


def test_another_material_ends_the_growth():
    model = wide_plate()
    model.add("grain", feature.inclusion((1.6, 3), 0.5), mx.Elastic(100e3, 0.3))
    growth = model.grow("crack", PARIS)
    assert (growth.stopped, growth.reasons) == ("material", ("", "material"))


def test_steady_load_shifts_the_cycle():
    model, law = wide_plate(), mx.Walker(1e-13, 3, 0.4)
    model.bodies["crack"].pressure("faces", 60)
    growth = model.grow("crack", law, R=0.2, extension=0.2, steady="pressure")
    assert growth.life == pytest.approx(life_of(law, 1, 1.2, top=160, bottom=80), rel=0.005)


def test_heat_can_cycle_or_be_steady():
    model = mx.Model("stress")
    plate = model.add("plate", rectangle((-1000, 1000), (-1000, 1000), 10, order=2), STEEL)
    plate.fix("bottom", y=0)
    plate.fix((0, -1000), x=0)
    plate.fix("top", y=0.4)  # A stress of 40.
    plate.temperature(-30)  # And of 60.
    model.add("crack", feature.crack([(-1, 3), (1, 3)]))
    for steady, bottom in (("temperature", 60), ("fix", 40)):
        growth = model.grow("crack", PARIS, extension=0.05, steady=[steady])
        assert growth.life == pytest.approx(life_of(PARIS, 1, 1.05, bottom=bottom), rel=0.005)


@pytest.mark.parametrize("stiffness", [2.5, 5, 12])
def test_segment_finds_its_direction_where_a_small_turn_swings_the_hoop_stress_far(stiffness):
    """As at the kink of a closed crack, whose T-stress dwarfs its K. The right way is along x."""
    tip = Tip("crack", False, 1.0, 1, (-1, 0, np.exp(0.05j)), smooth=2)
    for _ in range(2):
        angle = np.angle(tip.chord)
        tip = tip.corrected(np.exp(1j * (1.5 - stiffness) * angle))
    assert np.angle(tip.chord) == pytest.approx(0, abs=1e-12)


def test_closed_part_of_the_cycle_does_not_count():
    growth = wide_plate().grow("crack", PARIS, R=-1, extension=0.1)
    assert growth.life == pytest.approx(life_of(PARIS, 1, 1.1), rel=0.005)


def test_windows_give_what_fresh_solves_give(monkeypatch):
    model = mx.Model()
    plate = model.add("plate", rectangle((0, 10), (0, 10), 150), STEEL)
    plate.fix("bottom", x=0, y=0)
    plate.traction("top", (20, 100))
    model.add("crack", feature.crack([(0, 5), (0.2, 5.1)]))
    opened, plan = [], solving.Resolver._affordable
    monkeypatch.setattr(solving.Resolver, "_affordable", lambda *given: opened.append(1) or plan(*given))
    growth = model.grow("crack", PARIS, extension=0.1)
    model.replace("crack", feature.crack([(0, 5), *growth.paths[0]]))
    fresh = model.solve()
    assert len(opened) == 1 < len(growth.cycles)
    assert growth.K_I[-1, 0] == pytest.approx(fresh.cracks("crack")[0].K_I, rel=1e-8)
    assert growth.result["plate"].reaction == pytest.approx(fresh["plate"].reaction)


def test_interrupted_or_failed_run_keeps_its_steps_and_gives_no_life():
    def interrupt(growth):
        if len(growth.cycles) == 3 and growth.stopped == "running":
            raise KeyboardInterrupt

    with pytest.warns(mx.MortexWarning, match="interrupted after 2 steps"):
        interrupted = wide_plate().grow("crack", PARIS, progress=interrupt)
    with pytest.warns(mx.MortexWarning, match="failed after 2 steps.*The law must give a number"):
        failed = wide_plate().grow("crack", lambda delta_K: 1e-13 * delta_K**3 if delta_K < 200 else -1)
    for growth in (interrupted, failed):
        assert np.isnan(growth.life)
        assert growth.cycles[-1] == pytest.approx(life_of(PARIS, 1, growth.final_length), rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "plate"}, "Only a crack"),
        ({"name": "crack", "R": 1}, "under 1"),
        ({"name": "crack", "law": 3}, "A law is"),
        ({"name": "crack", "law": lambda R, delta_K: 1}, "delta_K and then R"),
        ({"name": "crack", "step": 0}, "The step"),
        ({"name": "crack", "steady": "spin"}, "no 'spin' to keep steady"),
    ],
)
def test_faulty_requests_are_refused(arguments, message):
    with pytest.raises(mx.InputError, match=message):
        wide_plate().grow(**arguments)


@pytest.mark.parametrize("seed", [2, 111, 113])
@pytest.mark.long
def test_random_growth_ends_for_a_true_reason(seed):
    assert growths.outcome(seed)[2] == []
