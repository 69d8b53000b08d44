"""Writes kinds.json. heyoka differentiates each H of src/kinds.rs, and integrates it in quadruple precision."""

import json
from pathlib import Path

import heyoka as hy
import numpy as np

px, py, pz, x, y, z = hy.make_vars("px", "py", "pz", "x", "y", "z")
SQUARE, RADIUS = px**2 + py**2, hy.sqrt(x**2 + y**2)


def toda() -> hy.expression:
    u, v = 12.0**0.5 * x, 2.0 * y
    return 0.5 * SQUARE + (hy.exp(v + u) + hy.exp(v - u) + hy.exp(-2.0 * v)) / 24.0


def halo() -> hy.expression:
    r = hy.sqrt(x**2 + y**2 + z**2)
    return 0.5 * (SQUARE + pz**2) - hy.log(1.0 + r) / r


def kerr() -> hy.expression:
    a, energy, momentum, cos = 0.9, 0.95, 2.4, hy.cos(y)
    sigma, delta = x**2 + a * a * hy.sin(y) ** 2, x**2 - 2.0 * x + a * a
    radial = delta * px**2 - ((x**2 + a * a) * energy - a * momentum) ** 2 / delta
    return (radial + py**2 + (momentum / cos - a * energy * cos) ** 2) / (2.0 * sigma)


def restricted() -> hy.expression:
    sun, planet = (hy.sqrt((x - place) ** 2 + y**2) for place in (-0.001, 0.999))
    return 0.5 * SQUARE + y * px - x * py - 0.999 / sun - 0.001 / planet


def entry(energy: hy.expression, p: list[float], q: list[float], time: float) -> dict[str, object]:
    n = len(q)
    equations = hy.hamiltonian(energy, [x, y, z][:n], [px, py, pz][:n])
    run = hy.taylor_adaptive(equations, np.array(q + p, dtype=hy.real128), fp_type=hy.real128, compact_mode=True)
    run.propagate_until(hy.real128(time))
    end = [float(number) for number in run.state]
    return {"start": {"p": p, "q": q}, "end": {"p": end[n:], "q": end[:n]}, "end_time": time}


in_halo = entry(halo(), [0.0, 0.3, 0.1], [1.5, 0.0, 0.2], 1000.0)
entries = {
    "toda": entry(toda(), [0.5, 0.3], [0.1, 0.1], 200.0),
    "halo": in_halo,
    "tabulated_halo": in_halo,
    "gaussian_cloud": entry(0.5 * SQUARE - hy.erf(RADIUS) / RADIUS, [0.0, 0.4], [2.0, 0.0], 500.0),
    "sommerfeld": entry(hy.sqrt(1.0 + SQUARE) - 0.3 / RADIUS, [0.0, 0.5], [1.0, 0.0], 300.0),
    "kerr": entry(kerr(), [0.0, 1.5], [10.0, 0.4], 5000.0),
    "restricted_three_bodies": entry(restricted(), [0.0, 1.1], [0.55, 0.0], 100.0),
}
Path(__file__).with_name("kinds.json").write_text(json.dumps(entries, indent=1) + "\n")
