"""Machine code against the interpreter, in every kind of number that a run uses.

The table of operations is that of tests/language/functions.rs, where the Rust printer is held against the same interpreter.
"""

import ast
import contextlib
import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import hamiltonian as hm
from hamiltonian import _inputs, _llvm

Array = np.ndarray

# Rust's methods that NumPy spells otherwise.
METHODS: dict[str, Callable[..., Any]] = {
    "powi": np.power,
    "powf": np.power,
    "recip": lambda x: 1 / x,
    "mul_add": lambda x, a, b: x * a + b,
    "exp_m1": np.expm1,
    "ln": np.log,
    "ln_1p": np.log1p,
    "log": lambda x, base: np.log(x) / np.log(base),
    "sin_cos": lambda x: (np.sin(x), np.cos(x)),
    "to_radians": np.radians,
    "to_degrees": np.degrees,
    "min": np.fmin,
    "max": np.fmax,
    "clamp": np.clip,
    "signum": np.sign,
    "fract": lambda x: x - np.trunc(x),
    "rem_euclid": lambda x, y: x % abs(y),
}


class AsNumPy(ast.NodeTransformer):
    """Turns `x.f(y)` and `f64.f(x, y)` into `call("f", x, y)`."""

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.generic_visit(node)
        owner = [] if ast.unparse(node.func.value) == "f64" else [node.func.value]
        return ast.Call(ast.Name("call", ast.Load()), [ast.Constant(node.func.attr), *owner, *node.args], [])


def operations() -> list[str]:
    table = (Path(__file__).parents[2] / "tests/language/functions.rs").read_text()
    lists = re.findall(r"each!\(\s*\|x, y\|(.*?)\);", table, re.DOTALL)
    text = re.sub(r"\)\.(\d)", r")[\1]", ",".join(own.strip().rstrip(",") for own in lists)).replace("::", ".")
    return [ast.unparse(row) for row in ast.parse(f"[{text}]", mode="eval").body.elts]


def operation(row: str) -> Callable[[Array, Array], Array]:
    body = ast.unparse(AsNumPy().visit(ast.parse(row)))
    return eval(f"lambda x, y: {body}", {"call": lambda name, *arguments: (METHODS.get(name) or getattr(np, name))(*arguments)})


@contextlib.contextmanager
def machine_code(is_used: bool) -> Iterator[None]:
    with mock.patch.object(_inputs, "bound", functools.partial(_inputs.bound, machine_code=is_used)):
        yield


def both(results: Callable[[], list[Array]], tolerance: float = 1e-13) -> None:
    with machine_code(False), mock.patch.object(_llvm, "compile", side_effect=AssertionError):
        expected = results()
    with machine_code(True), mock.patch.object(_llvm, "compile", wraps=_llvm.compile) as compiles:
        found = results()
    assert compiles.called
    for k, (own, other) in enumerate(zip(found, expected, strict=True)):
        assert np.isfinite(other).all()
        assert_allclose(own, other, rtol=0, atol=tolerance * max(np.abs(other).max(), 1), err_msg=f"result {k}")


def in_every_kind(system: hm.System, p: Array, q: Array, h: float = 1e-3) -> list[Array]:
    """A step in plain numbers, in the lanes of stages and of members, and with a tangent vector."""
    results = []
    for scheme in [hm.Gauss(8), hm.scheme_i(0.3)]:
        run = hm.Integrator(system, p, q, scheme=scheme, step=h)
        results += [run.energy, run.lyapunov_exponents(1, h) * h]
        run.step()
        results += [(run.p - p) / h * 1e-3, (run.q - q) / h * 1e-3]
    members = hm.ensemble(system, [p, 0.99 * p], [q], end=h, scheme=hm.Gauss(2), step=h)
    gradient = hm.Derivatives(system, p, q).gradient()
    return [*results, members.p, members.q, gradient.p, gradient.q]


def test_the_table_is_read_whole() -> None:
    assert len(operations()) > 80


# Eight rows go into one system, each with coordinates of its own.
@pytest.mark.parametrize("first", range(0, len(operations()), 8))
def test_operations(first: int) -> None:
    rows = [operation(row) for row in operations()[first : first + 8]]

    def energy(p: Array, q: Array) -> float:
        return sum(row(x, y) * (1 + x * y) for row, x, y in zip(rows, q, p, strict=True))

    p, q = np.full(len(rows), 0.67), np.full(len(rows), 0.43)
    both(lambda: in_every_kind(hm.system(energy), p, q))


def test_operations_in_strips() -> None:
    rows = [operation(row) for row in operations()]
    p, q = np.linspace(0.61, 0.69, 43), np.linspace(0.41, 0.48, 43)

    def results() -> list[Array]:
        found = []
        for first in range(0, len(rows), 8):
            own = rows[first : first + 8]
            system = hm.system(lambda p, q: sum(np.sum(row(q, p)) for row in own))  # noqa: B023
            gradient = hm.Derivatives(system, p, q).gradient()
            found += [gradient.p, gradient.q]
        return found

    both(results)


GRID = np.linspace(-3, 3, 25)
CURVE, SURFACE = hm.Table(GRID, np.cos(GRID)), hm.Table.grid(GRID, GRID, np.outer(np.cos(GRID), np.sin(GRID)))
NEAR = hm.Cutoff(1.2, [3.0, 3.0, 3.0])
OTHER = np.random.default_rng(1).permutation(45)


def soft_spheres(q: Array) -> float:
    _, _, d = NEAR.pairs(q.reshape(-1, 3))
    return np.sum((1.44 - np.sum(d * d, axis=1)) ** 4)


def softened_pairs(q: Array) -> float:
    bodies = q.reshape(-1, 3)
    return -np.sum(1 / np.sqrt(0.1 + np.sum((bodies[:, None] - bodies[None]) ** 2, axis=-1)))


POTENTIALS: dict[str, Callable[[Array], float]] = {
    "stencil": lambda q: np.sum(np.diff(q) ** 4) + np.sum(np.diff(q, 2) ** 2),
    "ring": lambda q: np.sum(np.cos(q - np.roll(q, 1))),
    "rows": lambda q: np.sum(np.linalg.norm(np.diff(q.reshape(-1, 3), axis=0), axis=1) ** 3),
    "list of indices": lambda q: np.sum(GRID[0] * q * np.exp(q[OTHER])),
    "running sum": lambda q: np.sum(np.sin(np.cumsum(q))),
    "choice": lambda q: np.sum(np.where(q > 0.1, q**3, np.tanh(q)) * np.arange(45)),
    "pairs": softened_pairs,
    "cutoff": soft_spheres,
    "tables": lambda q: np.sum(CURVE(q)) + np.sum(SURFACE(q[1:], q[:-1])),
    "special functions": lambda q: np.sum(special.erf(q) + special.j0(q) + special.gammainc(0.6, 1 + q * q)),
}


@pytest.mark.parametrize("name", POTENTIALS)
def test_loops(name: str) -> None:
    p, q = np.random.default_rng(2).uniform(-1.5, 1.5, (2, 45))
    system = hm.system(lambda p, q, *, m=np.linspace(1, 2, 45): np.sum(p * p / m) / 2 + POTENTIALS[name](q))  # noqa: B008

    def results() -> list[Array]:
        product = hm.Derivatives(system, p, q).hessian_product(q, p)
        return [*in_every_kind(system, p, q), product.p, product.q]

    both(results, 1e-12)


SMALL: dict[str, Callable[[Array, Array, float], float]] = {
    "unit masses": lambda p, q, t: p @ p / 2 + np.sum(np.cos(q)) * np.sin(t + q[0]),
    "masses": lambda p, q, t: p @ (p * np.arange(1, len(p) + 1)) + np.exp(q[0]) * q @ q,
    "separable": lambda p, q, t: np.sqrt(1 + p @ p) + np.log(1 + q @ q),
    "gyroscopic": lambda p, q, t: p @ p / 2 + q[0] * p[-1] + p[0] + np.sum(q**4),
    "general": lambda p, q, t: p @ p * (1 + q @ q) + q[-1] ** 2,
}


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("form", SMALL)
def test_small_systems_pass_their_numbers_in_registers(form: str, n: int) -> None:
    def results() -> list[Array]:
        samples = hm.Integrator(SMALL[form], [0.3, -0.2, 0.5][:n], [0.1, 0.7, -0.4][:n]).sample_at([0.3, 1])
        scheme = hm.Gauss(4) if form == "general" else hm.Splitting(4)
        ends = hm.Integrator(SMALL[form], samples.p[0], samples.q[0], scheme=scheme, step=0.05).sample_at([1])
        return [samples.p, samples.q, ends.p, ends.q]

    both(results)


def test_a_long_poisson_system() -> None:
    chain = hm.system(lambda z: -np.sum(z * np.roll(z, 1, axis=0)))
    chain.bracket(lambda z, df, dg: np.sum(z * np.cross(df, dg)))

    def results() -> list[Array]:
        run = hm.Integrator(chain, z=np.random.default_rng(3).normal(size=(50, 3)))
        run.advance_to(0.1)
        return [run.z, run.v]

    both(results)


@pytest.mark.parametrize("count", [1, 9])
def test_adaptive_steps_find_a_narrow_barrier(count: int) -> None:
    """Only the test of sharp functions tells them that it is there."""
    barrier = hm.system(lambda p, q: p * p / 2 + np.exp(-((1e3 * (q - 50)) ** 2)))
    run = hm.Integrator(barrier, 1, 0)
    run.advance_to(100)
    assert_allclose([run.p, *hm.ensemble(barrier, np.ones(count), 0, end=100).p], -1, rtol=1e-9)


def test_a_special_point_has_its_limit() -> None:
    def results() -> list[Array]:
        return in_every_kind(hm.system(lambda p, q: p @ p / 2 + np.cos(np.linalg.norm(q))), np.zeros(2), np.zeros(2))

    both(results)


def test_plain_numbers_do_not_change_when_they_get_machine_code() -> None:
    system = hm.system(lambda p, q: np.sqrt(1 + p @ p) - 1 / np.linalg.norm(q) + np.sin(q[0]) * np.cos(q[1]) * np.exp(p[0]))
    found = []
    for is_used in (False, True):
        with machine_code(is_used):
            at = [hm.Derivatives(system, *z).gradient() for z in np.random.default_rng(4).normal(size=(20, 2, 2))]
            found.append([[own.p, own.q] for own in at])
    assert_array_equal(*found)


def test_new_values_compile_nothing() -> None:
    def energy(p: Array, q: Array, *, k: float = 1.0, m: Array = np.ones(3), table: hm.Table = CURVE) -> float:  # noqa: B008
        return np.sum(p * p / m) / 2 + k * table(q[0]) + q @ q

    def end(**values: object) -> Array:
        run = hm.Integrator(hm.system(energy).bind(**values), [0.1, 0.2, 0.3], np.zeros(3), scheme=hm.Gauss(8), step=0.1)
        run.advance_to(1)
        return run.q

    values = {"k": 2.0, "m": [1.0, 2.0, 3.0], "table": hm.Table(GRID, np.sin(GRID))}
    with machine_code(True):
        end()
        with mock.patch.object(_llvm, "compile", side_effect=AssertionError):
            found = end(**values)
    with machine_code(False):
        assert_allclose(found, end(**values), rtol=1e-14)
