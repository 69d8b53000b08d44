"""The models against REBOUND, galpy and exact orbits."""

import copy
import doctest
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hamiltonian as hm
from hamiltonian import models

PLANETS, GALPY = (json.loads((Path(__file__).parents[2] / f"tests/reference/{name}.json").read_text()) for name in ("planets", "potentials"))
PAIR = models.Gravity(1, [3, 1])
AT_REST = PAIR.state([[0, 0, 0], [1, 0, 0]], np.zeros((2, 3)))


def fall(r: float) -> float:
    """The time in which that pair comes to this distance."""
    return (np.sqrt(r * (1 - r)) + np.arccos(np.sqrt(r))) / np.sqrt(8)


def test_the_example_of_the_module() -> None:
    assert doctest.testmod(models) == (0, 6)


@pytest.mark.parametrize("name", [name for name, entry in GALPY.items() if isinstance(entry, dict)])
def test_a_potential_is_that_of_galpy(name: str) -> None:
    potential, readings = getattr(models, name)(*GALPY[name]["fields"]), np.array(GALPY[name]["readings"])
    assert_allclose(potential(GALPY["points"], GALPY["time"]), readings[:, 0], rtol=1e-13)
    for q, row in zip(GALPY["points"], readings, strict=True):
        slope = hm.Derivatives(potential.system, p=[0, 0, 0], q=q, t=GALPY["time"]).gradient().q
        assert_allclose(slope, row[1:], atol=1e-12 * np.linalg.norm(row[1:]))


def test_a_force_stays_with_the_system_of_a_potential() -> None:
    halo = models.Plummer(1.0, 0.5)
    halo.system.force(lambda v: -0.1 * v)
    end = hm.Integrator(halo.system, [0, 0.7, 0], [1, 0, 0]).sample_at([3])
    assert np.cross(end.q, end.p)[0, 2] == pytest.approx(0.7 * np.exp(-0.3), rel=1e-13)


def test_a_potential_can_be_made_of_keywords() -> None:
    def star(p: np.ndarray, q: np.ndarray, *, gm: float = 1.3, alpha: float = 0.5) -> float:
        return p @ p / 2 + (models.PowerLawCutoff(gm, alpha, 0.6) + models.Kepler(gm))(q)

    energy = hm.Integrator(hm.system(star).bind(alpha=1.2), p=[0, 0, 0], q=[1, 0, 0]).energy
    assert energy == pytest.approx(GALPY["PowerLawCutoff"]["readings"][0][0] - 1.3, rel=1e-13)


@pytest.mark.parametrize("frame", ["heliocentric", "jacobi"])
def test_elements_give_the_states_of_rebound_for_each_member(frame: str) -> None:
    gravity, orbits = models.Gravity(PLANETS["g"], PLANETS["masses"]), np.array([PLANETS["orbits"]] * 2)
    p, q = gravity.state_from_elements(models.Elements.from_array(orbits), jacobi=frame == "jacobi")
    assert_allclose(np.concatenate([q, gravity.velocities(p)], axis=-1), [PLANETS[frame]] * 2, rtol=1e-13, atol=1e-13)
    assert_allclose(gravity.elements(p, q, jacobi=frame == "jacobi").to_array(), orbits, atol=1e-13)
    assert_allclose(gravity.centred(p + gravity.masses[:, None], q + 1), (p, q), atol=1e-13)


def test_elements_broadcast() -> None:
    position, velocity = models.Elements(a=[[2], [4]], e=[0.5, 0.75]).to_cartesian(4)
    assert_allclose(position[..., 0], [[1, 0.5], [2, 1]])
    assert_allclose(models.Elements.from_cartesian(4, position, velocity)[1].e, [0.5, 0.75])


def test_the_options_and_massless_bodies_have_their_forces() -> None:
    gravity = models.Gravity(2, [3, 0.5, 0, 0], c=10, j2=0.1, radius=0.5)
    p, q = gravity.state([[0, 0, 0], [1, 0, 0], [0, 0, 2], [0, 0, 2]], np.zeros((4, 3)))
    pull = gravity.velocities(hm.Derivatives(gravity, p, q).gradient().q)
    # Newton, relativity and J₂, on the equator and above the pole.
    assert_allclose(pull[1], [6 + 6 * 0.36 + 1.5 * 6 * 0.025, 0, 0], atol=1e-14)
    assert_allclose(pull[2:], [np.array([-1, 0, 2]) / 5**1.5 + [0, 0, 6 / 4 + 6 * 0.36 / 8 - 3 * 6 * 0.025 / 16]] * 2)


def test_gravity_stays_itself() -> None:
    gravity = pickle.loads(pickle.dumps(copy.copy(PAIR.bind(masses=[1, 0, 0], c=5))))
    assert_array_equal(gravity.true_masses, [1, 0, 0])
    assert (gravity.parameters["c"], gravity.parameters["massive"], PAIR.parameters["c"]) == (5, slice(1), None)


def test_a_simulation_merges_adds_and_resumes(tmp_path: Path) -> None:
    run = models.Simulation(PAIR, *AT_REST, radii=0.1)
    assert run.add(0, orbit=models.Elements(a=50)) == 2
    samples = run.sample_at([0.1, 1])
    ((t, body, other),) = run.incidents
    assert (t, body.id, other.id) == (pytest.approx(fall(0.2), abs=1e-13), 0, 1)
    assert_array_equal(samples.mass, [[3, 1, 0], [4, np.nan, 0]])
    assert abs(run.energy_error) < 1e-13 and len(run.elements().a) == 1

    run.save_checkpoint(tmp_path / "run.json")
    assert run.remove(2).mass == 0 and len(run.bodies) == 1
    run.load_checkpoint(tmp_path / "run.json")
    assert_array_equal(run.bodies.q, samples.q[1, [0, 2]])


def test_plain_gravity_is_the_same_as_the_traced() -> None:
    gravity = models.Gravity(1, [1, 1e-4, 0, 1e-4], c=100, j2=1e-3, radius=0.1)
    state = gravity.state_from_elements(models.Elements([1, 2, 1], inclination=[0, 1, np.pi], mean_anomaly=[0, 0, 2]))
    runs = [models.Simulation(gravity, *state, radii=1e-2, system=own, scheme=hm.WisdomHolman(2, 1), step=0.1) for own in (None, lambda g, _: g)]
    plain, traced = (run.sample_at([3]) for run in runs)
    assert_array_equal(plain.mass, [[1, 2e-4, 0]])
    assert_allclose(plain.q, traced.q, atol=1e-9)


def test_a_simulation_stops_or_bounces() -> None:
    stop = models.Simulation(PAIR, *AT_REST, radii=[0.15, 0.05], collisions="stop").advance_to(1)
    assert stop.t == pytest.approx(fall(0.2))
    run = models.Simulation(PAIR, *AT_REST, radii=0.1, collisions="bounce", restitution=0.5)
    with pytest.raises(hm.IntegrationError, match="come to rest"):
        run.advance_to(10)
    assert run.incidents[1].body.v[0] == pytest.approx(0.5 * stop.body.v[0])


def test_an_exception_of_the_own_system_changes_nothing() -> None:
    run = models.Simulation(PAIR, *AT_REST, system=lambda gravity, ids: [gravity][len(ids) - 2])
    with pytest.raises(IndexError):
        run.add(1, q=[0, 5, 0], v=[0, 0, 0])
    assert_array_equal(run.bodies.id, [0, 1])


def test_members_have_their_own_times() -> None:
    starts, ends = np.array([0, 1.5, 2]), np.array([3, 3, 2.5])
    members = hm.ensemble(lambda p, q: (p**2 + q**2) / 2, p=0, q=1, t=starts, end=ends, times=[1, 2.75])
    assert_allclose(members.q, np.cos(ends - starts))
    assert_allclose(members.samples.q, np.cos([[1, 2.75], [np.nan, 1.25], [np.nan, np.nan]]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: models.Gravity(1, [1, -1]), "a mass = -1"),
        (lambda: models.Gravity(1, [0, 1]), "list the star first"),
        (lambda: models.Gravity(1, [1, 1], j2=0.1), "needs the `radius`"),
        (lambda: models.Elements(1, 2).to_cartesian(1), "for a hyperbola"),
        (lambda: PAIR.state_from_elements(models.Elements([1, 2])), "2 masses and 2 orbits"),
        (lambda: PAIR.velocities(np.zeros((3, 3))), "give a row for each"),
        (lambda: hm.Integrator(PAIR, np.zeros((3, 3)), np.eye(3)), "there are 2 masses"),
        (lambda: models.Simulation(PAIR, *AT_REST, radii=[1, 2, 3]), "2 masses and 3 radii"),
        (lambda: models.Simulation(PAIR, *AT_REST, collisions="stick"), "'stick'"),
        (lambda: models.Simulation(PAIR, *AT_REST).add(1, q=[0, 0, 1]), "`q=` and `v=`"),
        (lambda: models.PowerLawCutoff(1, 2.5, 1), "below 2"),
        (lambda: hm.ensemble(PAIR, *(own[None] for own in AT_REST), t=[0, 1], end=[1, 2, 3]), "give 3, one for each member"),
    ],
)
def test_bad_input_is_refused(call: object, words: str) -> None:
    with pytest.raises((ValueError, TypeError), match=words):
        call()
