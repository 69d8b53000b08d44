"""Writes poisson.json. Needs mpmath, and heyoka for its quadruple precision."""

import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import SupportsFloat

import heyoka as hy
import mpmath as mp
import numpy as np

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[1] / "benches/peers"))
from problems import guiding_centre

mp.mp.dps = 40


def entry(start: list[float], end: Iterable[SupportsFloat], time: float) -> dict[str, object]:
    return {"start": {"z": start}, "end": {"z": [float(x) for x in end]}, "end_time": time}


def rigid_body(time: float) -> dict[str, object]:
    """x' = yz/2, y' = -zx and z' = xy/2 from (a, 0, c) with a < c, by Jacobi's elliptic functions."""
    a, c = mp.mpf(0.6), mp.mpf(0.8)
    sn, cn, dn = (mp.ellipfun(name, c * time / mp.sqrt(2), m=(a / c) ** 2) for name in ["sn", "cn", "dn"])
    return entry([0.6, 0.0, 0.8], [a * cn, -mp.sqrt(2) * a * sn, c * dn], time)


def heavy_top(m: ModuleType, t: hy.expression, state: np.ndarray) -> list[hy.expression]:
    """The equations of Euler and Poisson, for the moments 1, 1 and 1/2 and a unit lever along the axis."""
    spin, up = state[:3], state[3:]
    omega = spin * np.array([1.0, 1.0, 2.0])
    return [*(np.cross(spin, omega) + np.cross(up, [0.0, 0.0, 1.0])), *np.cross(up, omega)]


def integrated(equations: Callable[..., list[hy.expression]], start: list[float], time: float) -> dict[str, object]:
    state = hy.make_vars(*(f"z{i}" for i in range(len(start))))
    rates = [rate + 0.0 * state[0] for rate in equations(hy, hy.time, np.array(state, dtype=object))]
    run = hy.taylor_adaptive(list(zip(state, rates)), np.array(start, dtype=hy.real128), fp_type=hy.real128, compact_mode=True)
    run.propagate_until(hy.real128(time))
    return entry(start, run.state, time)


entries = {
    "rigid_body": rigid_body(1000.0),
    "rigid_body_short": rigid_body(100.0),
    "heavy_top": integrated(heavy_top, [0.5, 0.0, 1.0, 0.0, 0.0, 1.0], 50.0),
    "guiding_centre": integrated(guiding_centre, [1.2, 0.0, 0.0, 8e-4], 2e6),
    "guiding_centre_short": integrated(guiding_centre, [1.2, 0.0, 0.0, 8e-4], 5e4),
}
(HERE / "poisson.json").write_text(json.dumps(entries, indent=1) + "\n")
