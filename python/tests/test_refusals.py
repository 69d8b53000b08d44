"""What cannot be traced is an error that names the line and the remedy."""

import math
from collections.abc import Callable

import numpy as np
import pytest
import scipy.interpolate
import scipy.special
from oracle import Like

import hamiltonian as hm

NEAR = hm.Cutoff(1.0)
PLAIN = {"list": np.ones(12)}
REFUSED: list[tuple[Callable[..., Like], str]] = [
    (lambda p, q: p[0] if q[0] > 0 else 0, "np.where"),
    (lambda p, q: max(q[0], 0), "np.maximum"),
    (lambda p, q: 0 < q[0] < 1, "`&`"),
    (lambda p, q, t: p[0] * (t > 1 and t < 2), "`&`"),
    (lambda p, q, *, g=1.0: p[0] if g > 0 else 0, "np.where"),
    (lambda p, q: math.sin(q[0]), "np.sin"),
    (lambda p, q, *, g=1.0: math.sqrt(g), "np.sin"),
    (lambda p, q: float(q[0]), "drop `float"),
    (lambda p, q: round(q[0]), "np.round"),
    (lambda p, q: int(q[0]), "np.floor"),
    (lambda p, q, *, n=2.0: sum(q[i] for i in range(n)), "an `int`"),
    (lambda p, q: p[q[0]], "Table"),
    (lambda p, q: np.interp(q[0], [0, 1], [0, 1]), "Table"),
    (lambda p, q: scipy.interpolate.CubicSpline([0, 1], [0, 1])(q[0]), "`scipy.interpolate` cannot be traced.*Table"),
    (lambda p, q: np.sort(q)[0], "`sort` cannot be traced"),
    (lambda p, q: q.argmax(), "argmax"),
    (lambda p, q: scipy.special.zeta(q[0]), "cannot be traced"),
    (lambda p, q: scipy.special.jv(0.5, q[0]), "whole number"),
    (lambda p, q: scipy.special.gammainc(q[0], 1), "first argument"),
    (lambda p, q: np.exp(1j * q[0]), "imaginary part"),
    (lambda p, q: q.astype(np.float32)[0], "float32"),
    (lambda p, q: np.sum(q, dtype=int), "plain form"),
    (lambda p, q: np.divide(1, q, where=q > 0), "np.where"),
    (lambda p, q: np.where(q > 0), r"np.where\(condition, a, b\)"),
    (lambda p, q: q[q > 0][0], "no fixed places"),
    (lambda p, q: q[q > 0].mean(), "no fixed places"),
    (lambda p, q: np.linalg.inv(np.outer([q[0], 0], [q[0], 0])), "singular"),
    (lambda p, q: np.linalg.inv(np.outer(p, q)), "symmetric and definite"),
    (lambda p, q: NEAR.pairs(2 * q), "rows of it"),
    (lambda p, q: PLAIN["list"][NEAR.pairs(q)[0]], "as a keyword"),
    (lambda p, q: PLAIN["list"].__setitem__(0, q[0]), r"np.array\(\[x, y\]\)"),
]


@pytest.mark.parametrize(("function", "remedy"), REFUSED)
def test_an_error_names_the_line_and_the_remedy(function: Callable[..., Like], remedy: str) -> None:
    with pytest.raises(hm.TracingError, match=remedy) as error:
        hm.system(function).trace(12)
    assert f"test_refusals.py, line {function.__code__.co_firstlineno}: (lambda" in str(error.value)


@pytest.mark.parametrize(
    ("function", "kind", "message"),
    [
        (lambda p, q: p**2, hm.TracingError, r"shape \(12,\); sum it"),
        (lambda p, q: None, hm.TracingError, "returns nothing"),
        (lambda p, q: q[0] > 0, hm.TracingError, "a - b"),
        (lambda p, q: q[12], IndexError, "index 12 is out of bounds"),
        (lambda p, q: q[[0, -13]], IndexError, "index -13 is out of bounds"),
        (lambda p, q: q[np.triu_indices(13, 1)[1]], IndexError, "index 12 is out of bounds"),
        (lambda p, q: q[0, 0], IndexError, "too many indices"),
        (lambda p, q: p + q[1:], ValueError, r"\(12,\) \(11,\)"),
        (lambda p, q: p @ q[:1], ValueError, "not aligned"),
        (lambda p, q, m: p[0] / m, TypeError, r"bind\(m=...\)"),
        (lambda x, y: x, TypeError, r"name them \(p, q\) or \(z\)"),
        (lambda q, v: v, TypeError, "@lagrangian"),
        (lambda z: z[0], TypeError, "structure"),
    ],
)
def test_a_wrong_function_is_named(function: Callable[..., Like], kind: type[Exception], message: str) -> None:
    with pytest.raises(kind, match=message):
        hm.system(function).trace(12)


def test_a_function_that_differs_from_its_trace_is_refused_at_the_start() -> None:
    def two_faced(p: Like, q: Like) -> Like:
        return p**2 + (q**2 if isinstance(q, float) else q**4)

    random = np.random.default_rng(0)
    for function, q in [(two_faced, 0.5), (lambda p, q: p**2 + random.random() * q**2, 0.5)]:
        with pytest.raises(hm.TracingError, match="when it is called at the start"):
            hm.Integrator(hm.system(function), p=q, q=q)


def test_a_method_is_told_to_stack() -> None:
    class Metric:
        def at(self, x: Like) -> Like:
            return np.linalg.inv(np.array([[1 + x * x]]))

        def __call__(self, p: Like, q: Like) -> Like:
            return (p**2 * np.linalg.inv(np.array([[1 + q * q]]))).item()

    metric = Metric()
    assert hm.Derivatives(metric, p=3, q=2).gradient().p == pytest.approx(6 / 5)
    with pytest.raises(TypeError, match="write `np.stack"):
        hm.system(lambda p, q: p**2 * metric.at(q)).trace(())


def test_terms_that_cancel_pass_that_check() -> None:
    traced = hm.system(lambda p, q: p**2 / 2 - 1 / q).trace(())
    traced.check(1.0, 2.0, 0.0, 1e-16)
    with pytest.raises(hm.TracingError):
        traced.check(1.0, 2.0, 0.0, 1e-7)


def test_a_traced_array_is_of_no_use_later() -> None:
    kept: list[Like] = []

    @hm.system
    def hoarding(p: Like, q: Like) -> Like:
        kept.append(q)
        return p**2 + kept[0] ** 2

    hoarding.trace(())
    with pytest.raises(hm.TracingError, match="earlier call"):
        hoarding.trace(())
    with pytest.raises(hm.TracingError, match="kept from tracing"):
        np.sin(kept[0])


@pytest.mark.parametrize("view", [lambda a: a.T, lambda a: a.reshape(-1), np.ravel, np.flip, lambda a: a[:2].T, lambda a: np.split(a, 2)[0]])
@pytest.mark.parametrize("written", [0, 1])
def test_a_write_is_not_lost_between_views(view: Like, written: int) -> None:
    def energy(p: Like, q: Like, *, copied: int = 0) -> Like:
        base = 2 * q
        pair = [base, view(base).copy() if copied else view(base)]
        pair[written][0] = 0
        return np.sum(p**2) + np.sum(pair[0] ** 2) + np.sum(pair[1] ** 2)

    p, q = np.ones((2, 3)), np.arange(1.0, 7.0).reshape(2, 3)
    with pytest.raises(hm.TracingError, match="shares its memory"):
        hm.Integrator(hm.system(lambda p, q: energy(p, q)), p, q)
    assert hm.Integrator(hm.system(lambda p, q: energy(p, q, copied=1)), p, q).energy == energy(p, q, copied=1)
