"""Holds a traced function against NumPy's own run of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

import hamiltonian as hm

# A number or an array, traced or plain.
Like = Any


def point(shape: tuple[int, ...], seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """A p and a q with entries between 0.1 and 0.9."""
    p, q = np.random.default_rng(seed).uniform(0.1, 0.9, (2, *shape))
    return p, q


def slope(function: Callable[[float], Like], h: float = 1e-5) -> Like:
    """The derivative at zero, by differences of order four."""
    return (8 * (function(h) - function(-h)) - (function(2 * h) - function(-2 * h))) / (12 * h)


def assert_agrees(function: Like, shape: tuple[int, ...]) -> None:
    """H, and its gradient along random directions, are those of the function on plain arrays. The Hessian fits that gradient."""
    system, (p, q) = hm.system(function), point(shape)
    derivatives = hm.Derivatives(system, p, q)
    gradient = derivatives.gradient()
    dp, dq = np.random.default_rng(2).normal(size=(2, *shape))
    with np.errstate(all="ignore"):
        energy = system(p.copy(), q.copy())
        slopes = [slope(lambda h: system(p + h * dp, q.copy())), slope(lambda h: system(p.copy(), q + h * dq))]
    np.testing.assert_allclose(hm.Integrator(system, p, q).energy, energy, rtol=1e-12, atol=1e-13)
    np.testing.assert_allclose([np.vdot(gradient.p, dp), np.vdot(gradient.q, dq)], slopes, rtol=1e-7, atol=1e-9 * (1 + abs(energy)))
    change = slope(lambda h: hm.Derivatives(system, p + h * dp, q + h * dq).gradient().q)
    np.testing.assert_allclose(derivatives.hessian_product(dp, dq).q, change, rtol=1e-6, atol=1e-9 * (1 + np.abs(gradient.q).max()))
