"""Forces, integrals, flows and heat baths, held against closed forms."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

import hamiltonian as hm


@hm.system
def springs(p, q, *, mass=2.0):
    return np.sum(p * p / mass + mass * q * q) / 2


@springs.force
def friction(v, *, drag=0.3, mass):
    return -drag * mass * v


@springs.integral
def square(v):
    return np.sum(v * v)


@hm.flow
def lorenz(z, *, rho=28.0):
    x, y, z = z
    return [10 * (y - x), x * (rho - z) - y, x * y - 8 / 3 * z]


def damped(t, drag=0.3):
    """q, and the work on a spring of mass 2, from rest at q = 1."""
    omega, decay = np.sqrt(1 - drag**2 / 4), np.exp(-drag * t / 2)
    q, v = decay * (np.cos(omega * t) + drag / 2 / omega * np.sin(omega * t)), -decay * np.sin(omega * t) / omega
    return q, q * q + v * v - 1


@pytest.mark.parametrize("how", [{}, {"scheme": hm.Gauss(12), "step": 0.05}, {"scheme": hm.Splitting(8), "step": 0.05}])
@pytest.mark.parametrize("shape", [(), (3,), (20, 2)])
def test_a_damped_spring(how, shape):
    start, times = np.ones(shape), np.linspace(0, 300, 301)
    run = hm.Integrator(springs.bind(drag=0.01), 0 * start, start, **how)
    samples, (q, work) = run.sample_at(times), damped(times, 0.01)
    assert_allclose(samples.q.reshape(301, -1)[:, -1], q, atol=1e-11)
    assert_allclose([samples.work, -0.02 * samples.integral("square")], [start.size * work] * 2, atol=1e-10)
    assert abs(samples.energy_error).max() < 1e-10
    copy = pickle.loads(pickle.dumps(run))
    assert (copy.work, copy.integral("square")) == (samples.work[-1], samples.integrals["square"][-1])


@pytest.mark.parametrize("how", [{}, {"scheme": hm.Gauss(8), "step": 0.05}, {"scheme": hm.Splitting(6), "step": 0.02}])
def test_an_ensemble_of_drags(how):
    drags = np.linspace(0.1, 1, 10)
    found = hm.ensemble(springs, [0], [1], parameters={"drag": drags}, end=5, times=[1, 2], events=lambda q: q, **how)
    assert_allclose([found.q, found.work], damped(5, drags), atol=1e-10)
    assert_allclose(-2 * drags * found.integral("square"), found.work, atol=1e-10)
    assert_allclose(-2 * drags * found.sample_integrals["square"][:, 1], damped(2, drags)[1], atol=1e-10)
    assert_allclose(found.hits.work, damped(found.hits.t, drags[found.hits.member])[1], atol=1e-10)


def test_derivatives_see_the_force():
    run = hm.Integrator(springs, 0, 1)
    assert_allclose(np.linalg.det(run.tangent_map(4)), np.exp(-1.2), rtol=1e-12)
    assert_allclose(run.sensitivity("drag", [4]).q, damped(4, 0.3 + 1e-20j)[0].imag * 1e20, rtol=1e-11)
    assert hm.Derivatives(springs, 1, 1).gradient().q == 2


def test_a_lagrangian_and_a_chain_with_dashpots():
    stretched = hm.lagrangian(lambda q, v: ((np.cosh(q) * v) ** 2 - np.sinh(q) ** 2) / 2)
    stretched.force(lambda q, v: -0.3 * np.cosh(q) ** 2 * v)
    assert_allclose(np.sinh(hm.Integrator(stretched, q=np.arcsinh(1), v=0).sample_at([5]).q), damped(5)[0], atol=1e-14)

    ring = hm.system(lambda p, q: np.sum(p * p + (np.roll(q, 1) - q) ** 2) / 2)
    ring.force(lambda v: 0.3 * (np.roll(v, 1) - 2 * v + np.roll(v, -1)))
    wave = np.cos(np.pi / 3 * np.arange(600))
    assert_allclose(hm.Integrator(ring, 0 * wave, wave).sample_at([5]).q[0], damped(5)[0] * wave, atol=1e-12)


def test_flows():
    # The shortest periodic orbit, from Viswanath (2003).
    start = [-13.763610682134, -19.578751942452, 27]
    run = hm.Integrator(lorenz, z=start)
    assert_allclose(run.lyapunov_spectrum(50).sum(), -41 / 3, rtol=1e-9)
    assert_allclose(run.sample_at([1.5586522107162]).z[0], start, atol=1e-10)
    assert_allclose(hm.ensemble(lorenz, z=[start] * 9, end=1.5586522107162).z, [start] * 9, atol=1e-10)
    x, t = sympy.symbols("x t")
    assert_allclose(hm.Integrator(hm.flow(-t * x, z=x, t=t), z=1).sample_at([2]).z, np.exp(-2), rtol=1e-14)


def test_a_bath():
    wells = hm.system(lambda p, q: np.sum(p * p / 3 + q * q) / 2)

    def squares(seed):
        run = hm.Integrator(wells, np.zeros(50), np.zeros(50), scheme=hm.Langevin(1, 0.7, seed), step=1)
        return run.sample_every(10, 20_000).q[10:] ** 2

    assert abs(squares(1).mean() - 0.7) < 4 * 0.7 * np.sqrt(2 / 100_000)
    assert_array_equal(squares(1), squares(1))
    assert not np.array_equal(squares(1), squares(2))


@pytest.mark.parametrize(
    ("force", "error", "message"),
    [
        (lambda v: -v[0], hm.TracingError, "shape of the state"),
        (lambda v: np.random.default_rng().normal(size=2) - v, hm.TracingError, "random numbers"),
        (lambda v: -np.sign(v), hm.IntegrationError, "dry friction"),
    ],
)
def test_bad_forces_are_refused(force, error, message):
    system = hm.system(lambda p, q: (p @ p + q @ q) / 2)
    system.force(force)
    with pytest.raises(error, match=message):
        hm.Integrator(system, [1, 2], [0, 0]).advance_to(10)


def test_what_does_not_go_together_says_so():
    with pytest.raises(ValueError, match=r"ignore the .*force.*Gauss\(order\)"):
        hm.Integrator(springs, 0, 1, scheme=hm.Equip(2), step=0.1)
    with pytest.raises(ValueError, match="no integral 'squares'"):
        hm.Integrator(springs, 0, 1).integral("squares")
    with pytest.raises(TypeError, match="variable steps"):
        springs.time_scale(lambda q: q)
    with pytest.raises(TypeError, match="all of ż"):
        lorenz.force(lambda p: p)
