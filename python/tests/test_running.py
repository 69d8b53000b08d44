"""Runs, held against closed forms. A pendulum falls from the horizontal to the bottom in K(½)/√g."""

import copy
import gc
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ellipk

import hamiltonian as hm

Array = np.ndarray
FALL = ellipk(0.5) / math.sqrt(2)


@hm.system
def pendulum(p: float, q: float, *, g: float = 2.0) -> float:
    return p * p / 2 - g * np.cos(q)


@hm.system
def spring(p: Array, q: Array, *, omega: float = 1.0) -> float:
    return np.sum(p * p + (omega * q) ** 2) / 2


@hm.system
def kepler(p: Array, q: Array) -> float:
    return p @ p / 2 - 1 / np.linalg.norm(q)


kepler.invariant(lambda p, q: q[0] * p[1] - q[1] * p[0], "spin")
kepler.time_scale(lambda q: np.linalg.norm(q))
# An ellipse of eccentricity 0.6 and period 2π.
PERICENTRE = {"p": [0, 2], "q": [0.4, 0]}

SCHEMES = [
    (hm.Gauss(16), 16),
    (hm.Splitting(6), 6),
    (hm.Avf().nodes(4), 2),
    (hm.scheme_i(0.3), 1),
    (hm.scheme_ii(0.3), 2),
    (hm.scheme_iii(0.3), 2),
    (hm.scheme_iv(), 1),
    (hm.scheme_v(), 2),
    (hm.Generating(3, 0.3), 3),
    (hm.Generating(5, 0.3), 5),
    (hm.Composition(6, 0.3), 6),
    (hm.Composition.suzuki(4, 0.3), 4),
    (hm.Composition.triple_jump(4, 0), 4),
    (hm.Composition.with_weights(2, 0.5, [0.5, 0.5]), 2),
    (hm.Equip(4), 4),
    (hm.Equip.gauss(8), 8),
]


@pytest.mark.parametrize(("scheme", "order"), SCHEMES, ids=str)
def test_every_scheme_has_its_accuracy(scheme: hm.Scheme, order: int) -> None:
    tolerance = max((FALL / 50) ** order, 1e-13)
    run = hm.Integrator(pendulum, 0, np.pi / 2, scheme=scheme, step=FALL / 100)
    run.advance_to(FALL)
    members = hm.ensemble(pendulum, [0, 0], np.pi / 2, end=FALL, scheme=scheme, step=FALL / 100)
    assert_allclose([[run.p, run.q], [members.p[1], members.q[1]]], [[-2, 0]] * 2, atol=tolerance)
    assert run.statistics.steps == 100 and eval(repr(scheme), vars(hm)) == run.scheme


@pytest.mark.parametrize("how", [{}, {"scheme": hm.Gauss(16), "step": 0.2, "variable_steps": True}])
def test_an_ellipse_closes(how: dict[str, object]) -> None:
    run = hm.Integrator(kepler, **PERICENTRE, **how)
    run.advance_to(2 * np.pi)
    assert_allclose([run.p, run.q], [[0, 2], [0.4, 0]], atol=1e-12)
    assert_allclose([run.energy, run.energy_error, run.invariant("spin"), run.t], [-0.5, 0, 0.8, 2 * np.pi], atol=1e-14)
    assert_allclose(hm.ensemble(kepler, [[0, 2]] * 3, [[0.4, 0]], end=np.pi, **how).q, [[-1.6, 0]] * 3, atol=1e-12)
    assert "kepler" in repr(run) and "Gauss" in run.plan()


def test_equip_keeps_an_invariant() -> None:
    run = hm.Integrator(kepler, **PERICENTRE, scheme=hm.Equip(2).keep("spin"), step=0.05)
    assert run.tuning is None
    run.advance_to(3)
    assert abs(run.invariant("spin") - 0.8) < 1e-14 and abs(run.tuning.defect) < 1e-14


def test_samples_have_the_shape_of_the_state_and_leave_the_orbit_alone() -> None:
    q, times = np.arange(6.0).reshape(3, 2), np.linspace(0, 50, 2001)
    run, alone = (hm.Integrator(spring, 0 * q, q) for _ in range(2))
    samples = run.sample_at(times)
    alone.advance_to(50)
    assert_allclose(samples.q, np.cos(times)[:, None, None] * q, atol=1e-13)
    assert_allclose(samples.energy, np.sum(samples.p**2 + samples.q**2, axis=(1, 2)) / 2, rtol=1e-15)
    assert_array_equal(samples.t, times)
    assert_array_equal(run.p, alone.p)
    assert run.sample_at([]).q.shape == (0, 3, 2)


@pytest.mark.parametrize("every", [1, 7, 1000])
def test_samples_at_every_so_many_steps(every: int) -> None:
    samples = hm.Integrator(spring, 0, 1, scheme=hm.Gauss(8), step=0.125).sample_every(every, 300.05)
    assert_array_equal(samples.t, [*np.arange(0, 300.05, 0.125 * every), 300.05])
    assert_allclose(samples.q, np.cos(samples.t), atol=1e-11)


def test_an_adaptive_run_counts_its_steps_between_samples() -> None:
    each, some = (hm.Integrator(kepler, **PERICENTRE).sample_every(every, 300).t for every in (1, 100))
    assert_array_equal(some, [*each[:-1:100], 300])


def test_events() -> None:
    run = hm.Integrator(spring, 0, 1)
    assert_allclose(run.section(hm.Event(lambda p, q: q, direction=+1), 20).t, np.pi * np.array([1.5, 3.5, 5.5]), rtol=1e-14)
    hits = run.events([lambda p: p, hm.Event(lambda t: t - 27, terminal=True)], 100)
    assert_allclose([*hits.t, run.t], [7 * np.pi, 8 * np.pi, 27, 27], rtol=1e-14)
    assert hits.event.tolist() == [0, 0, 1] and hits.rising.tolist() == [True, False, True]
    turns = hm.Integrator(kepler, **PERICENTRE).section(hm.Event(lambda q: np.arctan2(q[1], q[0]), angle=np.pi), 10)
    assert_allclose([turns.t, turns.invariant("spin")], [[np.pi, 3 * np.pi], [0.8, 0.8]], rtol=1e-13)


def halve_in_place(p: Array) -> None:
    p *= -0.5


@pytest.mark.parametrize("action", [lambda p, q: (-0.5 * p, q), halve_in_place])
def test_a_ball_bounces(action: object) -> None:
    ball, floor = hm.system(lambda p, q: p * p / 2 + 2 * q), hm.Event(lambda q: q, direction=-1, action=action)
    assert_allclose(hm.Integrator(ball, 0, 1).section(floor, 2.6).t, [1, 2, 2.5], rtol=1e-14)
    hits = hm.ensemble(ball, 0, [1, 4], end=2.6, events=pickle.loads(pickle.dumps(floor))).hits
    assert_allclose([hits.t, hits.member], [[1, 2, 2.5, 2], [0, 0, 0, 1]], rtol=1e-14)


def test_the_exception_of_an_action_reaches_the_caller() -> None:
    run, event = hm.Integrator(spring, 0, 1), hm.Event(lambda q: q, action=lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run.section(event, 10)
    with pytest.raises(ZeroDivisionError):
        hm.ensemble(spring, 0, [1, 2, 3], end=10, events=event)
    with pytest.raises(RuntimeError, match="an action can take `t`"):
        run.section(hm.Event(lambda q: q, action=lambda: run.t), 10)
    run.advance_to(1)
    assert run.q == pytest.approx(np.cos(1), abs=1e-15)


def test_tangent_maps_and_chaos() -> None:
    run, (c, s) = hm.Integrator(spring.bind(omega=2), 0, 1), (np.cos(2), np.sin(2))
    assert_allclose(run.tangent_map(1), [[c, -2 * s], [s / 2, c]], atol=1e-14)
    assert_allclose(run.monodromy(np.pi), np.eye(2), atol=1e-14)
    assert hm.symplecticity_defect(run.tangent_map(1)) < 1e-14 and hm.symplecticity_defect(2 * np.eye(2)) == 3
    assert_allclose(hm.Integrator(pendulum.bind(g=-4), 0, 0).lyapunov_spectrum(200), [2, -2], rtol=0.01)
    assert hm.Integrator(pendulum, 0, 1).megno(5000) == pytest.approx(2, abs=0.05)
    members = hm.ensemble(pendulum, 0, [1, 0], end=3000, parameters={"g": [2, -4]}, chaos=True)
    assert_allclose([members.megno[0], members.lyapunov[1]], 2, atol=0.1)


def test_derivatives_in_parameters() -> None:
    times, omega = np.array([1.0, 3.0]), np.array([2.0, 3.0])
    assert_allclose(hm.Integrator(spring.bind(omega=2), 0, 1).sensitivity("omega", times).q, -times * np.sin(2 * times), rtol=1e-12)
    slopes = hm.Integrator(spring.bind(omega=omega), [0, 0], [1, 1]).sensitivity("omega", times)
    assert_allclose(slopes.q, [np.diag(-t * np.sin(omega * t)) for t in times], atol=1e-12)


def test_all_derivatives_for_a_fit() -> None:
    stone = hm.system(lambda p, q, *, mass=2.0, weight=(1.0, 3.0), unread=0.0: p @ p / (2 * mass) + q @ weight)
    # q = q₀ + (p₀t − weight·t²/2)/mass
    points = hm.Integrator(stone, [0, 0], [0, 0]).derivatives_at(["weight", "unread", "mass"], [1, 4])
    assert_allclose(points.q[1], [-4, -12], rtol=1e-14)
    assert_allclose(points.by_start[1], np.kron([[1, 0], [2, 1]], np.eye(2)), atol=1e-13)
    assert_allclose(points.by_parameters["mass"].q[1], [2, 6], rtol=1e-13)
    assert_allclose(points.by_parameters["weight"].q[1], -4 * np.eye(2), atol=1e-13)
    assert_array_equal(points.by_parameters["unread"].p, np.zeros((2, 2)))


def test_derivatives_at_a_point() -> None:
    at = hm.Derivatives(lambda p, q: p @ p / 2 + q[0] ** 4 + p[0] * q[1], [3, 0], [2, 0])
    assert_array_equal([at.gradient().p, at.gradient().q], [[3, 0], [32, 3]])
    assert_array_equal(at.hessian(), [np.eye(2), [[0, 1], [0, 0]], [[48, 0], [0, 0]]])
    assert_array_equal(at.hessian_product([1, 0], [1, 0]).q, [48, 1])
    # K₂ = (λ − ½)·H_p·H_q
    assert at.term(2, 1.0).value == pytest.approx(48, rel=1e-14)


def test_a_lagrangian_starts_from_velocities() -> None:
    heavy = hm.lagrangian(lambda q, v, *, m=3.0: m * (v * v - q * q) / 2)
    run = hm.Integrator(heavy, q=0, v=2)
    assert run.p == 6
    assert_allclose(run.section(lambda v: v, 2).t, [np.pi / 2], rtol=1e-14)
    assert_allclose([run.q, run.v], [2 * np.sin(2), 2 * np.cos(2)], rtol=1e-14)
    assert_allclose(hm.ensemble(heavy.bind(m=[1, 5]), q=0, v=2, end=2).p, [2 * np.cos(2), 10 * np.cos(2)], rtol=1e-14)


def test_a_spin_precesses() -> None:
    spin = hm.system(lambda z: z[2])
    spin.bracket(lambda z, df, dg: -z @ np.cross(df, dg))
    run = hm.Integrator(spin, z=[1, 0, 1])
    assert_allclose(np.abs(run.sample_at([np.pi / 2]).z), [[0, 1, 1]], atol=1e-15)
    assert_allclose(run.section(lambda z: z[1], 4).z, [[-1, 0, 1]], atol=1e-14)
    assert_array_equal(copy.copy(run).z, run.z)
    assert_allclose(hm.ensemble(spin, z=[[1, 0, 1], [2, 0, 0]], end=np.pi).z, [[-1, 0, 1], [-2, 0, 0]], atol=1e-14)
    assert not hasattr(run, "p")


def test_a_rod_has_its_tension() -> None:
    bob = hm.system(lambda p, q: p @ p / 2 + 2 * q[1])
    bob.constraint(lambda q: np.linalg.norm(q) - 1, "rod")
    run = hm.Integrator(bob, *hm.projected(bob, [0.1, 0], [1.1, 0]), scheme=hm.Rattle(6), step=FALL / 2000)
    run.advance_to(FALL)
    assert_allclose([run.q, run.constraint_forces()], [[0, -1], [0, 6]], atol=1e-11)
    assert_allclose(run.multipliers("rod"), [6], rtol=1e-11)


def test_a_run_can_be_changed() -> None:
    run = hm.Integrator(spring, 0, 1, scheme=hm.Gauss(16), step=0.5)
    run.advance_to(1.2)
    run.p = -run.p
    run.set_step(0.25)
    run.advance_to(2.4)
    run.set_system(spring.bind(omega=2))
    run = pickle.loads(pickle.dumps(run))
    run.advance_to(3.4)
    assert run.q == pytest.approx(np.cos(2), abs=1e-14) and run.step_size == 0.25


def test_a_scheme_and_a_step_are_chosen() -> None:
    solution = hm.integrate(pendulum, 0, np.pi / 2, end=FALL, accuracy=1e-10)
    assert_allclose([solution.p, solution.q], [-2, 0], atol=2e-10)
    assert isinstance(solution.scheme, hm.Gauss | hm.Splitting) and 0 < solution.step <= FALL


@pytest.mark.parametrize("how", [{}, {"scheme": hm.Equip(4), "step": 0.1}, {"scheme": hm.Gauss(8), "step": 0.1, "variable_steps": True}])
def test_checkpoints_and_pickles_go_on_bit_for_bit(how: dict[str, object], tmp_path: Path) -> None:
    run, resumed = (hm.Integrator(kepler, **PERICENTRE, t=1, **how) for _ in range(2))
    run.advance_to(7.77)
    run.save_checkpoint(tmp_path / "run.json")
    resumed.load_checkpoint(str(tmp_path / "run.json"))
    runs = [run, resumed, pickle.loads(pickle.dumps(run)), copy.deepcopy(run), pickle.loads(pickle.dumps(resumed))]
    for own in runs:
        own.advance_to(30)
        assert_array_equal([own.p, own.q], [run.p, run.q])
    with pytest.raises(OSError, match="system"):
        hm.Integrator(spring, [0, 0], [1, 1]).load_checkpoint(tmp_path / "run.json")


def test_members_have_their_own_parameters_samples_and_fates() -> None:
    omega, times = np.linspace(1, 2, 100), np.array([0.5, 1.0])
    members = hm.ensemble(spring, 0, 1, parameters={"omega": omega}, end=7, times=times, extremes=[lambda p: p])
    assert_allclose(members.samples.q, np.cos(omega[:, None] * times), atol=1e-11)
    assert_allclose([members.q, members.max[:, 0], members.min[:, 0]], [np.cos(7 * omega), omega, -omega], atol=1e-13)

    wall = hm.Event(lambda q: q[0] + 20, terminal=True)
    p, q = [[0, 1], [0, 3], [0, 0], [-3, 0.1]], [[1, 0], [1, 0], [0, 0], [-1, 0]]
    fates = hm.ensemble(kepler, p, q, end=50, times=[50], escape=lambda q: q[1] - 30, events=[wall])
    assert fates.status.tolist() == [hm.Status.FINISHED, hm.Status.ESCAPED, hm.Status.FAILED, hm.Status.STOPPED]
    assert list(fates.errors) == [2] and np.isnan(fates.samples.q[1:]).all()
    coarse = hm.ensemble(spring, 0, [1e-6, 1], end=9, scheme=hm.Splitting(2), step=0.5, energy_tolerance=1e-6)
    assert coarse.status.tolist() == [hm.Status.FINISHED, hm.Status.INACCURATE]


def test_an_array_is_not_taken_for_a_value_for_each_member() -> None:
    springs, q = spring.bind(omega=[1, 2]), np.ones((3, 2))
    assert_allclose(hm.ensemble(springs, 0 * q, q, end=1).q, np.cos([[1, 2]] * 3), rtol=1e-14)
    with pytest.raises(ValueError, match="say which"):
        hm.ensemble(springs, 0 * q[:2], q[:2], end=1)
    assert_allclose(hm.ensemble(springs, 0 * q[:2], q[:2], parameters={"omega": [[1, 2]]}, end=1).q, np.cos([[1, 2]] * 2), rtol=1e-14)
    assert_allclose(hm.ensemble(spring.bind(omega=[1, 2, 3]), 0 * q, q, end=1).q.T, np.cos([[1, 2, 3]] * 2), rtol=1e-14)


def test_a_journal_gives_its_members_back(tmp_path: Path) -> None:
    def run(count: int, end: float = 20) -> hm.Outcomes:
        return hm.ensemble(pendulum, 0, np.linspace(1, 2, 20)[:count], end=end, events=[lambda q: q], journal=tmp_path / "journal")

    first, size = run(10), (tmp_path / "journal").stat().st_size
    assert_array_equal(run(10).hits.t, first.hits.t)
    assert (tmp_path / "journal").stat().st_size == size
    assert_array_equal(run(20).q[:10], first.q)
    with pytest.raises(OSError, match="end time"):
        run(10, end=3)


def test_a_run_outlives_its_system_and_the_caches() -> None:
    run = hm.Integrator(lambda p, q: (p * p + 9 * q * q) / 2, 0, 1)
    run.step()
    for k in range(140):
        hm.system(lambda p, q: p * p + q ** (k + 2)).trace(())  # noqa: B023
    gc.collect()
    run.advance_to(1)
    assert run.q == pytest.approx(np.cos(3), abs=1e-14)


def test_any_array_of_reals_is_a_state() -> None:
    wide = np.arange(8.0).reshape(2, 4)
    for q in [[0, 2], (0, 2), np.array([0, 2], np.float32), np.array([0, 2], np.uint8), wide[0, ::2], np.array([0, 2], ">f8")]:
        assert_array_equal(hm.Integrator(spring, [0, 0], q).q, [0, 2])
    assert_array_equal(hm.Integrator(spring, wide.T, wide.T).q, wide.T)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: hm.Integrator(spring, [0, np.nan], [1, 1]), ValueError, r"p\[1\] is nan"),
        (lambda: hm.Integrator(spring, [0], [1, 1]), ValueError, r"`p` has the shape \(1,\)"),
        (lambda: hm.Integrator(spring, [], []), ValueError, "at least one"),
        (lambda: hm.Integrator(spring, 1j, 1), ValueError, "`p` is not an array of real"),
        (lambda: hm.Integrator(spring, [[0], [1, 2]], 1), ValueError, "`p` is not an array of real"),
        (lambda: hm.Integrator(spring, q=1, v=0), TypeError, "`p=` and `q=`"),
        (lambda: hm.Integrator(spring, 0, 1, step=0.1), TypeError, "needs a `scheme`"),
        (lambda: hm.Integrator(spring, 0, 1, scheme=hm.Gauss(4)), TypeError, "give it a `step`"),
        (lambda: hm.Integrator(spring, 0, 1, scheme=hm.Gauss(3), step=1), ValueError, r"Gauss\(3\) cannot be used"),
        (lambda: hm.Integrator(spring, 0, 1, scheme=hm.Gauss(4), step=0), ValueError, "step 0"),
        (lambda: hm.Integrator(spring, 0, 1, scheme=hm.Gauss(4), step=1, variable_steps=True), ValueError, "time scale"),
        (lambda: hm.Integrator(spring, 0, 1, solver="fast"), ValueError, "fixed_point"),
        (lambda: hm.Integrator(kepler, [0, 0], [0, 0]), hm.IntegrationError, "singularity"),
        (lambda: hm.Integrator(spring, 0, 1).advance_to(np.inf), ValueError, "inf"),
        (lambda: hm.Integrator(spring, 0, 1).advance_to([1, 2]), TypeError, "one real number"),
        (lambda: hm.Integrator(spring, 0, 1).sample_at([1, np.nan]), ValueError, r"times\[1\] is nan"),
        (lambda: hm.Integrator(spring, 0, 1).sample_every(0, 1), ValueError, "at least 1"),
        (lambda: hm.Integrator(spring, 0, 1).invariant("spin"), ValueError, "no invariant 'spin'"),
        (lambda: hm.Integrator(spring, 0, 1).sensitivity("g", [1]), ValueError, "omega"),
        (lambda: hm.Integrator(spring, [0], [1]).q.__setitem__(0, 2), ValueError, "read-only"),
        (lambda: hm.ensemble(spring, [0, 0], [1, 1, 1], end=1), ValueError, "one for each member"),
        (lambda: hm.ensemble(spring, [[0, 0]], [[1]], end=1), ValueError, "`p` has the shape"),
        (lambda: hm.ensemble(spring, 0, 1, end=1, parameters={"omega": [1, np.nan]}), ValueError, r"omega\[1\] is nan"),
        (lambda: hm.ensemble(pendulum.bind(g=[1, 2]), 0, 1, end=1, events=[lambda q, *, g: q - g]), ValueError, "differs"),
    ],
)
def test_bad_input_is_named(call: object, kind: type[Exception], message: str) -> None:
    with pytest.raises(kind, match=message):
        call()


def test_an_error_keeps_the_points_so_far() -> None:
    run = hm.Integrator(kepler, [0, 0], [1, 0])
    with pytest.raises(hm.IntegrationError) as raised:
        run.sample_at([0.5, 1, 2])
    # The fall into the centre takes π/√8.
    assert raised.value.partial.t.tolist() == [0.5, 1] and run.t == pytest.approx(np.pi / 8**0.5, abs=1e-6)


def test_the_reference_page_prints_what_it_says(capsys: pytest.CaptureFixture[str]) -> None:
    page = (Path(__file__).parents[2] / "docs/python-reference.md").read_text()
    examples = re.findall(r"```python\n(.*?)```\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python")
    for code, output in examples:
        exec(code, {})  # noqa: S102
        assert capsys.readouterr().out == output
