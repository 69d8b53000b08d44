"""What one round of a fit needs: a satellite's orbit with J₂, and its derivatives in the start and in J₂, at many times.

Ours is `derivatives_at` on an adaptive run, and heyoka has its variational equations. Both are at their defaults.
"""

import sys
from collections.abc import Callable
from time import perf_counter

import heyoka as hy
import numpy as np

import side_rust
from measure import BUDGET, Record, in_turns, repeated
from tables import figure, table

# In the Earth's radius, with GM = 1. The time is one day, or 14 orbits.
J2, DAY = 1.08263e-3, 107.0
START = [0.0, 0.62, 0.74, 1.1, 0.0, 0.05]
SAMPLES = [1, 100, 1440]

# Gives the "seconds", and the "columns" at the last time: the state, and its seven derivatives.
Side = Callable[[], Record]


def heyoka(real: type) -> Callable[[int], Side]:
    p, q = hy.make_vars("u", "v", "w"), hy.make_vars("x", "y", "z")
    # Written out, the force takes fewer operations than what `hy.hamiltonian` makes of H.
    r2 = hy.sum([x**2 for x in q])
    oblate = 1.5 * hy.par[0] * r2**-2.5
    radial = oblate * (5.0 * q[2] ** 2 / r2 - 1.0) - r2**-1.5
    force = [radial * q[0], radial * q[1], (radial - 2.0 * oblate) * q[2]]
    equations = hy.var_ode_sys([*zip(p, force), *zip(q, p)], hy.var_args.vars | hy.var_args.params)
    is_reference = real is not np.float64
    integrator = hy.taylor_adaptive(equations, np.array(START, real), pars=np.array([J2], real), fp_type=real, compact_mode=is_reference)
    start = integrator.state.copy()

    def side(samples: int) -> Side:
        grid = np.linspace(0.0, DAY, samples + 1).astype(real)

        def run() -> Record:
            integrator.time, integrator.state[:] = real(0.0), start
            began = perf_counter()
            last = integrator.propagate_grid(grid)[-1][-1]
            return {"seconds": perf_counter() - began, "columns": np.vstack([last[:6], last[6:].reshape(6, 7).T])}

        return lambda: repeated(run)

    return side


def ours(samples: int) -> Side:
    return lambda: side_rust.result("fit", samples, BUDGET, level="avx2")


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side. The error is the largest of any column, against heyoka in extended precision."""
    print("fit", file=sys.stderr)
    reference = heyoka(np.longdouble)(1)()["columns"]
    sides = {"ours": ours, "heyoka": heyoka(np.float64)}
    records = in_turns([({"samples": n, "side": name}, side(n)) for n in SAMPLES for name, side in sides.items()], rounds)
    for record in records:
        record["error"] = float((abs(record.pop("columns") - reference).max(axis=1) / abs(reference).max(axis=1)).max())
    return records


def report(records: list[Record]) -> str:
    found = {(record["samples"], record["side"]): record for record in records}

    def cells(samples: int) -> list[str]:
        own, peer = found[samples, "ours"], found[samples, "heyoka"]
        times = [figure(own["seconds"] * 1e3), f"{figure(peer['seconds'] * 1e3)} ({figure(peer['seconds'] / own['seconds'])}×)"]
        return [f"{samples:,}", times[0], f"{own['error']:.0e}", times[1], f"{peer['error']:.0e}"]

    head = ["Times", "Ours, AVX2", "Error", "heyoka", "Error"]
    return table("A satellite's orbit for a day, with seven derivatives: ms (time relative to ours)", head, [cells(n) for n in SAMPLES])
