"""Parameters, Lagrangians, constraints, Poisson systems, tables, SymPy and pickles, against closed forms."""

import multiprocessing
import pickle

import numpy as np
import pytest
import scipy.special
import sympy
from oracle import Like, assert_agrees, point

import hamiltonian as hm

# A pendulum with g = 1 falls from the horizontal in this time.
FALL = scipy.special.ellipk(0.5)


def oscillator(p: Like, q: Like, *, k: Like = 1) -> Like:
    return np.sum(p**2 + k * q**2) / 2


def position_at(system: hm.System, end: float = 1.0) -> Like:
    run = hm.Integrator(system, p=[0, 0], q=[1, 1])
    run.advance_to(end)
    return run.q


def test_keywords_change_without_compiling() -> None:
    system = hm.system(oscillator)
    for values in ([1, 4, 2.25], [[1, 4], (9.0, 0.25)]):
        assert len({system.bind(k=k).trace(2).compiled for k in values}) == 1
        for k in values:
            np.testing.assert_allclose(position_at(system.bind(k=k)), np.cos(np.sqrt(k)), rtol=1e-13)
    assert system.parameters == {"k": 1}
    assert system.bind(k=3)([1, 2], q=(1, 1)) == 5.5


def test_a_wrong_keyword_is_named() -> None:
    with pytest.raises(TypeError, match="no parameter `c`; it has k"):
        hm.system(oscillator).bind(c=1)
    with pytest.raises(ValueError, match="`k` is .*nan"):
        hm.system(oscillator).bind(k=[1, np.nan])
    with pytest.raises(TypeError, match="another default"):
        hm.system(oscillator).trace_function(lambda q, k=0: q[k], 2)


def test_a_keyword_can_be_a_size_or_a_choice() -> None:
    @hm.system
    def series(p: Like, q: Like, *, terms: int = 2, scale: float = 2, shape: Like = np.cos, is_free: bool = False) -> Like:
        return p**2 + (0 if is_free else scale * np.sum(shape(np.arange(terms + 1) * q)))

    for system in (series, series.bind(terms=5, shape=np.tanh), series.bind(is_free=True)):
        assert_agrees(system, ())
    assert series.trace(()).parameters == {"scale": ()}


def test_each_run_reads_what_the_function_captures_then() -> None:
    k, masses = 1.0, np.ones(2)
    system = hm.system(lambda p, q: np.sum(p**2 / masses + k * q**2) / 2)
    np.testing.assert_allclose(position_at(system), np.cos([1, 1]), rtol=1e-13)
    k, masses[1] = 4.0, 16.0
    np.testing.assert_allclose(position_at(system), np.cos([2, 0.5]), rtol=1e-13)


def test_time_drives_an_oscillator() -> None:
    run = hm.Integrator(hm.system(lambda t, q, p: (p**2 + q**2) / 2 - q * np.cos(2 * t)), p=0, q=0)
    run.advance_to(3)
    assert run.q == pytest.approx((np.cos(3) - np.cos(6)) / 3, rel=1e-13)


def test_a_lagrangian_and_an_invariant_of_its_velocities() -> None:
    @hm.lagrangian
    def planet(q: Like, v: Like, *, m: float = 2.0) -> Like:
        r, _ = q
        return m * (v[0] ** 2 + (r * v[1]) ** 2) / 2 + m / r

    @planet.invariant
    def area(q: Like, v: Like, *, m: float) -> Like:
        return m * q[0] ** 2 * v[1]

    @planet.time_scale
    def near(q: Like) -> Like:
        return q[0] ** 1.5

    # An orbit with a = 1 and e = 0.6 has the period 2π.
    for options in ({}, {"scheme": hm.Gauss(12), "step": 0.1, "variable_steps": True}):
        run = hm.Integrator(planet.bind(m=3), q=[0.4, 0], v=[0, 5], **options)
        run.advance_to(2 * np.pi)
        np.testing.assert_allclose(run.q, [0.4, 2 * np.pi], rtol=1e-11)
        assert run.invariant("area") == pytest.approx(3 * 0.8, rel=1e-11)
    with pytest.raises(hm.TracingError, match="write its H with `@system`"):
        hm.lagrangian(lambda q, v: v**4).trace(())


@pytest.mark.parametrize("n", [1, 9])
def test_constraints_hold_pendulums(n: int) -> None:
    system = hm.system(lambda p, q: np.sum(p**2) / 2 + np.sum(q[:, 1]))
    system.constraint(lambda q: [np.sum(q[:, :2] ** 2, axis=1) - 1, q[0, 2]])
    system.constraint(lambda q: np.diff(q[:, 2]))
    run = hm.Integrator(system, p=np.zeros((n, 3)), q=[[1, 0, 0]] * n, scheme=hm.Rattle(6), step=FALL / 100)
    run.advance_to(FALL)
    np.testing.assert_allclose(run.q, [[0, -1, 0]] * n, atol=1e-10)


def test_the_three_forms_of_a_poisson_system() -> None:
    # With H = z₃, both of these turn z about its third axis.
    by_matrix, by_bracket = (hm.system(lambda z: np.sum(z[..., 2])) for _ in range(2))
    by_matrix.structure(lambda z: [[0, -z[2], z[1]], [z[2], 0, -z[0]], [-z[1], z[0], 0]])
    by_bracket.bracket(lambda z, df, dg: -np.sum(z * np.cross(df, dg)))
    # The Lagrangian z₁ż₂ − H has z₁ as the momentum of z₂.
    by_form = hm.system(lambda z: z @ z / 2)
    by_form.one_form(lambda z: [0, z[0]])
    turned = [np.cos(1), -np.sin(1), 2]
    cases = [(by_matrix, [1, 0, 2], turned), (by_bracket, [[1, 0, 2]] * 20, [turned] * 20), (by_form, [1, 0], [np.cos(1), np.sin(1)])]
    for system, start, end in cases:
        run = hm.Integrator(system, z=start)
        run.advance_to(1)
        np.testing.assert_allclose(run.z, end, rtol=1e-13)


def test_tables_give_their_polynomials() -> None:
    x = np.linspace(-1, 2, 20)
    well, sheet = hm.Table(x, x**4), hm.Table.grid(x, x[:12], np.outer(x**2, x[:12] ** 3))
    system = hm.system(lambda p, q, *, table=well: np.sum(p**2 + table(q)) + sheet(q[0], q[1] / 2))
    p, q = point((12,))
    assert pickle.loads(pickle.dumps(system))(p, q) == pytest.approx(np.sum(p**2 + q**4) + q[0] ** 2 * q[1] ** 3 / 8, rel=1e-13)
    assert_agrees(system, (12,))
    assert system.bind(table=hm.Table(x, x**2)).trace(12).compiled is system.trace(12).compiled
    with pytest.raises(ValueError, match="one value for each point"):
        hm.Table(x, x[1:])


def test_a_sympy_expression_has_sympys_gradient() -> None:
    state = px, py, x, y = sympy.symbols("p_x p_y x y", real=True)
    g = sympy.Symbol("lambda")
    energy = (
        sympy.sqrt(1 + px**2 + (py - x) ** 2) + g * sympy.besselj(1, x) * sympy.erf(y) + sympy.atan2(y, x) / 3 + sympy.pi * sympy.sech(x)
    )
    energy += sympy.Piecewise((x**3, (x > 0) & (y < 2)), (0, True)) + sympy.Max(x, y) ** 2
    system, (p, q) = hm.system(energy, p=[px, py], q=[x, y], parameters={g: sympy.Rational(3, 2)}), point((2,))
    at = dict(zip(state, [*p, *q], strict=True)) | {g: 1.5}
    slopes = [float(energy.diff(symbol).subs(at)) for symbol in state]
    gradient = hm.Derivatives(system, p, q).gradient()
    np.testing.assert_allclose([*gradient.p, *gradient.q], slopes, rtol=1e-13)
    assert system(p, q) == pytest.approx(float(energy.subs(at)), rel=1e-14)
    with pytest.raises(ValueError, match="one number for each"):
        system.trace(3)
    with pytest.raises(hm.TracingError, match="zeta"):
        hm.system(px + sympy.zeta(x), p=px, q=x).trace(())


def test_a_sympy_lagrangian_can_have_functions_of_time() -> None:
    t, g = sympy.symbols("t g")
    angle = sympy.Function("theta")(t)
    system = hm.lagrangian(angle.diff(t) ** 2 / 2 + g * sympy.cos(angle), q=angle, v=angle.diff(t)).bind(g=1)
    system.invariant(angle.diff(t) ** 2, name="speed")
    run = hm.Integrator(pickle.loads(pickle.dumps(system)), q=np.pi / 2, v=0)
    run.advance_to(FALL)
    assert run.invariant("speed") == pytest.approx(2, rel=1e-13)


def test_k2_and_k3_are_those_of_the_paper() -> None:
    found = hm.system(lambda p, q, *, m=(1.0, 2.0): np.sum(p**2 / m) / 2 + p[0] * q[1] ** 2 * np.cos(q[0]) / 3).symbolic(2)
    (p, q), m, nu = map(sympy.Matrix, (found.p, found.q)), found.parameters["m"], found.lam - sympy.S.Half
    energy = sympy.Matrix([p[0] ** 2 / m[0] / 2 + p[1] ** 2 / m[1] / 2 + p[0] * q[1] ** 2 * sympy.cos(q[0]) / 3])
    h_p, h_q = energy.jacobian(p).T, energy.jacobian(q).T
    k3 = (nu**2 / 2 + sympy.Rational(1, 24)) * (h_p.dot(h_q.jacobian(q) * h_p) + h_q.dot(h_p.jacobian(p) * h_q))
    k3 += (nu**2 - sympy.Rational(1, 12)) * h_q.dot(h_p.jacobian(q) * h_p)
    ours = [found.energy, found.k2, found.k3, *found.gradient[0], *found.gradient[1]]
    for own, exact in zip(ours, [energy[0], nu * h_p.dot(h_q), k3, *h_p, *h_q], strict=True):
        assert sympy.expand(own - exact) == 0


def test_a_system_from_a_notebook_runs_in_another_process() -> None:
    cell = """
import numpy as np, hamiltonian as hm
scale = np.array([1.0, 4.0])

@hm.system
def springs(p, q, *, k=1.0):
    return np.sum(p**2 + k * scale * q**2) / 2

@springs.invariant
def twice(p, q):
    return 2 * springs(p, q)
"""
    notebook: dict[str, Like] = {"__name__": "__main__"}
    exec(cell, notebook)  # noqa: S102
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        q = pool.apply(position_at, [notebook["springs"].bind(k=4)])
    np.testing.assert_allclose(q, np.cos([2, 4]), rtol=1e-13)
