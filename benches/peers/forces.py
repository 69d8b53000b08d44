"""Orbits with forces beyond H, as in rust/src/bin/forces.rs. Every side is at its defaults, and galpy also at its most accurate."""

import math
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import heyoka as hy
import numpy as np

import side_rust
from galaxy import galpy_orbits, galpy_states, potential
from measure import BUDGET, LEVELS, Record, in_turns, repeated, timed
from tables import figure, table

J2, DRAG, HEIGHT = 1.08263e-3, 1e-3, 0.01
CORE, MASS = 0.1, 0.2

# Gives the "seconds" and the "end" state.
Side = Callable[[], Record]


def satellite(z: list[Any]) -> list[Any]:
    p, q = z[:3], z[3:]
    r2 = hy.sum([x**2 for x in q])
    oblate = 1.5 * J2 * r2**-2.5
    radial = oblate * (5.0 * q[2] ** 2 / r2 - 1.0) - r2**-1.5
    air = DRAG * hy.exp((1.0 - hy.sqrt(r2)) / HEIGHT) * hy.sqrt(hy.sum([v**2 for v in p]))
    return [radial * q[0] - air * p[0], radial * q[1] - air * p[1], (radial - 2.0 * oblate) * q[2] - air * p[2], *p]


def lorenz(z: list[Any]) -> list[Any]:
    return [10.0 * (z[1] - z[0]), z[0] * (28.0 - z[2]) - z[1], z[0] * z[1] - 8.0 / 3.0 * z[2]]


def friction(z: list[Any]) -> list[Any]:
    p, q = z[:3], z[3:]
    r2, v2 = hy.sum([x**2 for x in q]), hy.sum([v**2 for v in p])
    slower = hy.erf(hy.sqrt(v2)) - 2.0 / math.sqrt(math.pi) * hy.sqrt(v2) * hy.exp(-v2)
    inverse = 1.0 / (r2 + CORE**2)
    rate = MASS * (r2 + 3.0 * CORE**2) * inverse**2 * slower * v2**-1.5
    return [*(-inverse * x - rate * v for v, x in zip(p, q)), *p]


# The title, the equations, the start and the end.
PROBLEMS = {
    "satellite": ("a satellite with J₂ and drag, for ten days", satellite, [0.0, 0.62, 0.74, 1.1, 0.0, 0.05], 1070.0),
    "Lorenz": ("Lorenz's flow, to t = 20", lorenz, [-8.0, 8.0, 27.0], 20.0),
    "friction": ("a galaxy that sinks by dynamical friction, for 10 Gyr", friction, [0.0, 0.6, 0.2, 12.0, 0.0, 0.0], 281.0),
}


def heyoka(problem: str, real: type) -> Side:
    _, rates, start, end = PROBLEMS[problem]
    z = hy.make_vars(*(f"z{i}" for i in range(len(start))))
    integrator = hy.taylor_adaptive(list(zip(z, rates(z))), np.array(start, real), fp_type=real, compact_mode=real is not np.float64)

    def run() -> Record:
        integrator.time, integrator.state[:] = real(0.0), start
        return {"seconds": timed(integrator.propagate_until, real(end)), "end": integrator.state.copy()}

    return partial(repeated, run)


def galpy(method: str, **tolerances: float) -> Side:
    _, _, start, end = PROBLEMS["friction"]
    halo = potential.LogarithmicHaloPotential(core=CORE)
    forces = halo + potential.ChandrasekharDynamicalFrictionForce(GMs=MASS, const_lnLambda=1.0, dens=halo, sigmar=lambda _: math.sqrt(0.5))

    def run() -> Record:
        orbit = galpy_orbits(np.array([start]))
        with warnings.catch_warnings(action="ignore"):
            seconds = timed(partial(orbit.integrate, np.array([0.0, end]), forces, method=method, progressbar=False, **tolerances))
        return {"seconds": seconds, "end": galpy_states(orbit)[0, -1]}

    return partial(repeated, run)


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side. The error is relative to the largest component, against heyoka in extended precision."""
    print("forces", file=sys.stderr)
    records = []
    for problem in PROBLEMS:
        sides = {name: partial(side_rust.result, "forces", problem, BUDGET, level=level) for name, level in LEVELS.items()}
        peers = {"heyoka": heyoka(problem, np.float64)}
        if problem == "friction":
            peers |= {f"galpy {method}": galpy(method) for method in ["dop853_c", "dopr54_c"]}
            peers["galpy dop853_c, tolerance 1e-15"] = galpy("dop853_c", rtol=1e-15, atol=1e-15)
        reference = heyoka(problem, np.longdouble)()["end"]
        for record in in_turns([({"problem": problem, "side": name}, side) for name, side in (sides | peers).items()], rounds):
            error = float(abs(record.pop("end") - reference).max() / abs(reference).max())
            records.append(record | {"error": error})
    return records


def report(records: list[Record]) -> str:
    ours = {record["problem"]: record["seconds"] for record in records if record["side"] == "ours, AVX2"}

    def row(record: Record) -> list[str]:
        title, ratio = PROBLEMS[record["problem"]][0], figure(record["seconds"] / ours[record["problem"]])
        return [title * (record["side"] == "ours"), record["side"], f"{figure(record['seconds'] * 1e3)} ({ratio}×)", f"{record['error']:.0e}"]

    return table("Forces beyond H: ms (time relative to ours with AVX2)", ["Problem", "Side", "Time", "Error"], map(row, records))
