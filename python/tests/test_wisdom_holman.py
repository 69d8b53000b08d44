"""`WisdomHolman` on an H of the user's own, held against adaptive runs."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hamiltonian as hm

Array = np.ndarray
MASSES = np.array([1.0, 1e-3, 3e-4])


@hm.system
def planets(p: Array, q: Array, *, m: Array = MASSES, bulge: float = 1e-5) -> float:
    pairs = sum(m[i] * m[j] / np.linalg.norm(q[i] - q[j]) for i in range(3) for j in range(i))
    bulges = sum(m[i] / np.linalg.norm(q[i] - q[0]) ** 3 for i in (1, 2))
    return np.sum(p * p / (2 * m[:, None])) - pairs - bulge * bulges


def start(a: float) -> dict[str, Array]:
    """Nearly circular orbits in a plane, at the distances 1 and `a`."""
    return {"p": MASSES[:, None] * [[0, 0], [0, 1], [0, a**-0.5]], "q": np.array([[0, 0], [1, 0], [a, 0]])}


@pytest.mark.parametrize(("order", "a", "error"), [(2, 2.0, 1e-7), (4, 2.0, 1e-11), (4, 1.1, 1e-9)])
def test_it_follows_an_adaptive_run(order: int, a: float, error: float) -> None:
    run = hm.Integrator(planets, **start(a), scheme=hm.WisdomHolman(order, 1), step=0.1)
    times = [0.25, 3.0, 10.03]
    assert_allclose(run.sample_at(times).q, hm.Integrator(planets, **start(a)).sample_at(times).q, rtol=0, atol=error)
    assert (run.statistics.iterations > 0) == (a < 2)
    resumed = pickle.loads(pickle.dumps(run))
    for own in (run, resumed):
        own.advance_to(12)
    assert_array_equal(resumed.q, run.q)


def test_an_encounter_in_a_crowd_has_the_force_of_h() -> None:
    """Groups of point masses would miss the softening."""
    m = np.array([1, 1e-3, *[1e-9] * 17])

    @hm.system
    def crowd(p: Array, q: Array) -> float:
        star = np.sum(m[1:] / np.linalg.norm(q[1:] - q[0], axis=1))
        planet = m[1] * np.sum(m[2:] / np.sqrt(np.sum((q[2:] - q[1]) ** 2, axis=1) + 0.02**2))
        return np.sum(p * p / (2 * m[:, None])) - star - planet

    a = np.array([1, 1.05, *1.5 ** np.arange(3, 19)])
    q = np.vstack([[0, 0], a[:, None] * [1, 0]])
    p = m[:, None] * np.vstack([[0, 0], a[:, None] ** -0.5 * [0, 1]])
    run = hm.Integrator(crowd, p, q, scheme=hm.WisdomHolman(4, 1), step=0.2)
    assert_allclose(run.sample_at([5]).q, hm.Integrator(crowd, p, q).sample_at([5]).q, rtol=0, atol=1e-9)


def test_members_have_the_states_and_the_chaos_of_single_runs() -> None:
    starts, settings = [start(a) for a in (1.2, 2.0, 2.5)], {"scheme": hm.WisdomHolman(2, 1), "step": 0.2}
    members = hm.ensemble(planets, *(np.array([own[side] for own in starts]) for side in "pq"), end=10, chaos=True, **settings)
    for own, q, megno in zip(starts, members.q, members.megno):
        run = hm.Integrator(planets, **own, **settings)
        assert megno == pytest.approx(run.megno(10), abs=1e-8)
        run.advance_to(10)
        assert_allclose(q, run.q, rtol=0, atol=1e-11)


def test_a_misfit_is_refused() -> None:
    def make(system: hm.System, g: float, p: object, q: object) -> None:
        hm.Integrator(system, p, q, scheme=hm.WisdomHolman(2, g), step=0.1)

    with pytest.raises(ValueError, match=r"that of g = 9\.99\de-1"):
        make(planets, 4 * np.pi**2, **start(2.0))
    with pytest.raises(ValueError, match="central body first"):
        make(planets.bind(m=MASSES[::-1]), 1, **start(2.0))
    with pytest.raises(ValueError, match="add that as body 0"):
        make(hm.system(lambda p, q: p @ p / 2 - 1 / np.linalg.norm(q)), 1, [0, 1], [1, 0])
    with pytest.raises(ValueError, match="threes or pairs"):
        make(hm.system(lambda p, q: p * p / 2 - np.cos(q)), 1, 0.0, 1.0)
    with pytest.raises(ValueError, match="inertial frame"):
        make(hm.system(lambda p, q: p @ p / 2 + q @ q + p[0] * q[1]), 1, [0, 1], [1, 0])
