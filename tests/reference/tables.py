"""Writes tables.json: rough data, and values and derivatives of SciPy's not-a-knot splines through them."""

import json
from pathlib import Path

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

random = np.random.default_rng(1)


def axis(n: int, even: bool) -> np.ndarray:
    return np.linspace(-1, 2, n) if even else np.cumsum(random.uniform(0.1, 0.5, n)) - 1


def probes(x: np.ndarray, count: int) -> list[float]:
    return [x[0], x[-1], *random.uniform(x[0], x[-1], count)]


def curve(n: int, even: bool) -> list[list]:
    x, y = axis(n, even), random.normal(size=n)
    spline = make_interp_spline(x, y, k=min(5, n - 1))
    rows = [[at, *(float(spline(at, k)) for k in range(6))] for at in probes(x, 4)]
    return [list(x), list(y), rows]


def surface(m: int, n: int) -> list[list]:
    x, y, values = axis(m, False), axis(n, True), random.normal(size=(m, n))
    first = make_interp_spline(x, values, k=min(5, m - 1))
    second = make_interp_spline(y, first.c.T, k=min(5, n - 1))
    spline = NdBSpline((first.t, second.t), second.c.T, (first.k, second.k))
    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    rows = [[*at, *(float(spline(at, nu=nu)) for nu in orders)] for at in zip(probes(x, 3), probes(y, 3))]
    return [list(x), list(y), values.tolist(), rows]


curves = [curve(n, even) for n, even in [(2, True), (4, False), (6, False), (7, True), (13, True), (16, False)]]
surfaces = [surface(m, n) for m, n in [(9, 8), (3, 7), (7, 2)]]
Path(__file__).with_suffix(".json").write_text(json.dumps([curves, surfaces]) + "\n")
