"""Each operation on arrays, unrolled and as a loop, against NumPy."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import scipy.special
from oracle import Like, assert_agrees, point

import hamiltonian as hm

RANDOM = np.random.default_rng(0)
MATRIX = RANDOM.normal(size=(11, 11))
MASSES = RANDOM.uniform(1, 2, 11)


def assigned(q: Like) -> Like:
    r = np.zeros_like(q)
    r[1:] = q[:-1] ** 2
    r[0][1] = q[-1, 2]
    r[::2, 0] += np.sin(q[::2, 1])
    r[::-1, 2] *= q[:, 0]
    return r


def through_views(q: Like) -> Like:
    r = q.copy()
    column, alias = r[:, 1], r
    column *= 3
    alias += q**2
    r[r > 1] = 0.5
    r[[0, -1], [2, 0]] = q[0, :2]
    return r * column[:, None] + q


def entry_by_entry(q: Like) -> Like:
    r, total = np.empty(q.shape), 0
    for i, row in enumerate(q):
        x, y, z = row
        total += x * y
        r[i] = [total, y * z, 1]
    return r


def constants_by_entry(q: Like) -> Like:
    k = np.zeros((len(q), len(q)))
    for i in range(len(q)):
        k[i, i], k[i, i - 1] = 2 + i, -1
    return np.linalg.eigvalsh(k + k.T)[0] * (k @ q)


def metric(q: Like) -> Like:
    g = np.eye(3)
    g[0, 0] = 2 + q[0, 0]
    g[1, 2] = g[2, 1] = q[0, 1] / 2
    return q @ np.linalg.inv(g) * np.linalg.det(g)


def accumulated(q: Like) -> Like:
    total = np.array([1.0, 2.0, 3.0])
    for row in q:
        total += row**2
    return total


def spins(q: Like) -> Like:
    return q[:, :, None] * q[::-1, None] + 2 * np.eye(3)


class Parts:
    """Its methods see NumPy as it is."""

    def vector(self, q: Like) -> Like:
        x, y, z = np.asarray(q)[0]
        return np.sqrt(np.array([x, y * z, z])) * np.cross(np.array([y, 0, x]), q) + np.array([x, 1.0, z]) @ np.array([y, y, x])


PARTS = Parts()
# Functions of an array with three columns.
OPERATIONS: dict[str, Callable[[Like], Like]] = {
    "arithmetic": lambda q: (2 - q) / (1 + q * q) - 3 / q + (-q) ** 3 + q**-1.5 + 2**q + q**q + +abs(q - 0.5),
    "remainders": lambda q: (q - 0.5) % 0.3 + q % -0.3 + q // 0.2 + np.fmod(q - 0.5, 0.3) + np.round(q, 1) + np.rint(3 * q),
    "conditions": lambda q: (q > 0.5) * q + ((q <= 0.3) | ~(q < 0.7)) + ((q >= 0.2) & (q != 1)) * q + ((q > 0.4) ^ (q > 0.6)),
    "conditions add as in NumPy": lambda q: ((q > 0.2) + (q > 0.5)) * q + (q > 0.5).astype(float) + np.sum(q > 0.5),
    "where": lambda q: np.where(q > 0.5, np.sqrt(q - 0.5), q**2) + np.select([q < 0.3, q < 0.6], [q, 2 * q], 3),
    "clip": lambda q: np.clip(q, 0.3, 0.7) + q.clip(max=0.5) + np.heaviside(q - 0.5, 0.5) + np.sign(q - 0.4),
    "slices": lambda q: q[1:, ::2] * q[:-1, :2] + q[:0:-1, -1, None] + q[..., 0][1:, np.newaxis] + q[5:2].sum(),
    "index lists": lambda q: q[[0, -1, 1, 1, 0, 1]] * q[np.arange(6) % 2, [0, 1, 2, 2, 1, 0], None],
    "index lists apart": lambda q: spins(q)[[0, 1], :, [2, 0]] + spins(q)[1, :, [0, 2]] + spins(q)[:2, [0, 1], [1, 2]][:, :1],
    "plain mask": lambda q: q[np.arange(len(q)) != 1] ** 2,
    "moving mask": lambda q: np.sum(q[q > 0.5] ** 2) + q[q[:, 0] < 0.6].sum(0) + np.sum(q, where=q < 0.4),
    "take": lambda q: np.take(q, [2, 0], axis=1) + q.take([1, 4]),
    "reshape": lambda q: q.reshape(3, -1) ** 2 + q.T.ravel().reshape(3, -1) + q.flatten()[::-1].reshape((3, -1)),
    "axes": lambda q: np.moveaxis(spins(q), 0, -1) * np.swapaxes(spins(q), 0, 2) + np.expand_dims(q.T, 1) + q[None, :, :1].squeeze(),
    "transpose": lambda q: spins(q).transpose(1, 2, 0) * np.transpose(spins(q)) + np.broadcast_to(q[:, 0], (3, 3, len(q))),
    "roll": lambda q: np.roll(q, 1, 0) * np.roll(q, -2, axis=0) + np.roll(q, 4) * np.roll(q, (1, 1), (0, 1)) + np.flip(q, 0),
    "diff": lambda q: np.diff(q, axis=0, prepend=0) * np.diff(q, axis=0, append=q[:1]) + np.diff(q, 2),
    "pad": lambda q: np.pad(q, 1) * np.pad(q, 1, "edge") + np.pad(q, ((2, 0), (0, 2)), "wrap") * np.pad(q, (0, 2), constant_values=(1, 2)),
    "concatenate": lambda q: np.concatenate([[[1, 2, 3]], q**2, q[:0], q[:1]]) * np.vstack([q[0], q[-1], q]),
    "hstack": lambda q: np.hstack([0, q[:, 0], 1]) * np.append(q[:, 1], [q[0, 0], 2]),
    "stack": lambda q: np.stack([q[:, 2], q[:, 0] ** 2], axis=1) * np.column_stack([q[:, 1], np.ones(len(q))]) + np.array([q[0, 0], 2]),
    "tile": lambda q: np.tile(q, (3, 1)) * np.repeat(q, 3, axis=0) + np.split(q, [1])[0] + np.repeat(q[0, :2], [1, 2]),
    "sums": lambda q: q.sum(0) * np.sum(q**2, axis=-1, keepdims=True) + q.sum() * sum(q) + np.add.reduce(q),
    "mean field": lambda q: (q - q.mean(0)) ** 2 * q.std() + np.average(q, axis=0, weights=MASSES[: len(q)]) + np.var(q, 0),
    "other reductions": lambda q: q.prod(0) + q.max(1)[:, None] * np.min(q) + (q > 0.2).all(0) + np.any(q > 0.8, axis=0),
    "cumsum": lambda q: np.sin(np.cumsum(q, axis=0)) * q.cumsum(1),
    "matmul": lambda q: MATRIX[: len(q), : len(q)] @ q @ (q.T @ q) + q[:, 0] @ q + (spins(q) @ q[0]),
    "symmetric matrix": lambda q: np.sum((MATRIX + MATRIX.T)[: len(q), : len(q)] * np.cos(q[:, 0, None] - q[:, 0])),
    "unsymmetric matrix": lambda q: np.sum(MATRIX[: len(q), : len(q)] * np.cos(q[:, 0, None] - q[:, 0])),
    "odd pairs": lambda q: np.sum(np.sin(q[:, 0, None] - q[:, 0])) + np.sum(np.exp(q[:, 1, None] - q[:, 1]) * q[:, 2]),
    "dot": lambda q: np.dot(q, q[0])[:, None] * q.dot(2) + np.inner(q, q[:1]) + np.vdot(q, q) + np.vecdot(q, q)[:, None],
    "outer": lambda q: np.outer(q[:, 0], q[1]) + np.subtract.outer(q[:, 1], q[0]) ** 2 + np.tensordot(spins(q), q, ([0, 1], [0, 1])),
    "einsum": lambda q: np.einsum("ijk,ij,ik->i", spins(q), q, q) + np.einsum("...jj", spins(q)) + np.einsum("ij,kj", q, q)[0],
    "cross": lambda q: np.cross(q, q[::-1] ** 2) + np.cross([0, 0, 2], q) + np.cross(q.T, np.sin(q.T), axis=0).T,
    "norm": lambda q: np.linalg.norm(q, axis=1, keepdims=True) * np.linalg.norm(q) + np.linalg.norm([q[0, 0], 2]) + np.linalg.norm(q[0], 1),
    "triangles": lambda q: np.triu(q @ q.T, 1) + np.tril(q @ q.T) ** 2 + np.triu(q @ q.T, -2) + np.tri(len(q), k=-1) * q[:, 0],
    "diagonals": lambda q: np.diag(q[:, 0]) @ q + np.diag(q[1:, 1], -1) @ q + np.diag(q @ q.T)[:, None] + np.trace(q, 1),
    "solve": lambda q: np.linalg.solve(spins(q), q[..., None])[..., 0] + np.linalg.solve(spins(q)[0], q[1]) + np.linalg.inv(spins(q))[:, 0],
    "solve with constants": lambda q: np.linalg.solve(MATRIX[: len(q), : len(q)], q),
    "solve a large definite matrix": lambda q: np.linalg.solve(np.outer(q[:7, 0], q[:7, 0]) + np.eye(len(q[:7])), q[:7, 1]),
    "polyval": lambda q: np.polyval([1, -2, 3], q) + np.polyval(q[0], 2) + np.sinc(q) + np.i0(q),
    "linspace": lambda q: np.linspace(q[0], 2, len(q)) * np.linspace(0, q[0, 0], 3, endpoint=False),
    "conversions": lambda q: np.asarray(q, dtype=float) * np.atleast_2d(q[0]) * np.full(3, q[0, 0]) + np.ones_like(q) * np.size(q),
    "arrays of objects": lambda q: PARTS.vector(q),
    **{f.__name__: f for f in (assigned, through_views, entry_by_entry, constants_by_entry, metric, accumulated)},
}


def weighted(operation: Callable[[Like], Like], shape: tuple[int, ...]) -> Callable[[Like, Like], Like]:
    """An H in which every entry of the result counts differently."""
    result = operation(point(shape)[1])
    weights = np.random.default_rng(3).normal(size=np.shape(result))

    def energy(p: Like, q: Like) -> Like:
        value = operation(q)
        assert np.shape(value) == weights.shape
        return np.sum(p**2) + np.sum(weights * value)

    return energy


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("rows", [2, 11])
@pytest.mark.parametrize("name", OPERATIONS)
def test_operation(name: str, rows: int) -> None:
    assert_agrees(weighted(OPERATIONS[name], (rows, 3)), (rows, 3))


UNARY = """sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh square reciprocal
    fabs floor ceil trunc radians rad2deg"""
BINARY = "hypot arctan2 maximum minimum fmax fmin copysign float_power logaddexp"
SPECIAL = "erf erfc gamma gammaln psi j0 j1 i0 i1 k0 k1 ellipk ellipe expit ndtr"
FUNCTIONS: dict[str, Callable[[Like], Like]] = {
    **{name: getattr(np, name) for name in UNARY.split()},
    **{name: lambda q, name=name: getattr(np, name)(q, q[::-1] - 0.4) for name in BINARY.split()},
    **{f"scipy {name}": getattr(scipy.special, name) for name in SPECIAL.split()},
    **{
        name: lambda q, name=name: getattr(scipy.special, name)([[1, 2], [3, 3]], q)
        for name in ("jv", "iv", "kv", "kn", "gammainc", "gammaincc")
    },
    "arccosh": lambda q: np.arccosh(1 + q),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_ufunc(name: str) -> None:
    assert_agrees(weighted(FUNCTIONS[name], (2,)), (2,))


def test_a_lattice_in_two_dimensions() -> None:
    def sheet(p: Like, q: Like) -> Like:
        bends = sum(np.roll(q, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * q
        return np.sum(p**2 + bends**4) + np.sum(np.diff(q, axis=0) ** 2) + np.sum(np.diff(np.pad(q, 1)) ** 4)

    for shape in [(9, 9), (7, 12), (3, 20), (20, 1)]:
        assert_agrees(sheet, shape)


def test_small_systems_get_as_few_operations_as_from_the_macro() -> None:
    def henon_heiles(p: Like, q: Like) -> Like:
        x, y = q
        return (p @ p + q @ q) / 2 + x * x * y - y**3 / 3

    def kepler(p: Like, q: Like, *, mu: float = 1.0) -> Like:
        r = np.linalg.norm(q)
        return p @ p / 2 - 1 / r - mu / (3 * r**3)

    def double_pendulum(p: Like, q: Like) -> Like:
        d = q[0] - q[1]
        kinetic = p[0] ** 2 + 2 * p[1] ** 2 - 2 * p[0] * p[1] * np.cos(d)
        return kinetic / (2 * (1 + np.sin(d) ** 2)) - 2 * np.cos(q[0]) - np.cos(q[1])

    for function in (henon_heiles, kepler, double_pendulum):
        listing = Path(__file__).parents[2] / f"tests/language/snapshots/language__listings__{function.__name__}.snap"
        gradient = "".join(re.findall(r"/// [∂∇]H.*", listing.read_text(encoding="utf-8")))
        assert hm.system(function).trace(2).compiled.operations == sum(map(int, re.findall(r"\d+", gradient)))


def test_the_state_can_be_one_number() -> None:
    assert_agrees(lambda p, q: p**2 / 2 - np.cos(q), ())
    assert_agrees(lambda p, q: np.sum(p**2 / 2 - np.cos(q)), (1,))


def test_a_system_can_call_another() -> None:
    @hm.system
    def spring(p: Like, q: Like, *, k: Like = 1.0) -> Like:
        return np.sum(p**2 + k * np.array([q[0], 2 * q[1]]) ** 2) / 2

    stiff = spring.bind(k=[3, 4])
    assert_agrees(lambda p, q, *, k=2.0: spring(p, q, k=k) + stiff([p[1], 0], np.sin(q)), (2,))
