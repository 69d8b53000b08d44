"""The stars of src/galaxy.rs for 10 Gyr: ours, galpy's C integrators and heyoka's batch mode, all at their defaults.

They run in the potential of that file, which has a Hernquist bulge, and in MWPotential2014.
"""

import math
import sys
import warnings
from collections.abc import Callable
from time import perf_counter

import heyoka as hy
import numpy as np

with warnings.catch_warnings(action="ignore"):
    from galpy import potential
    from galpy.orbit import Orbit

import side_rust
from measure import Record
from tables import figure, table

AGE, STARS, SAMPLES = 281.0, 24, 1000
CORE, LENGTH, HEIGHT, SCALE = 0.075, 0.375, 0.035, 2.0
# All of galpy's C integrators but `leapfrog_c`, which is of order 2. Its default comes first.
METHODS = ["symplec4_c", "symplec6_c", "rk4_c", "rk6_c", "dopr54_c", "dop853_c", "ias15_c"]
JOBS = {"end": 1, "samples": SAMPLES}
# A side repeats a job until it has spent these seconds on it, over which the load evens out.
BUDGET = 1.5

# Runs all the stars, and gives the seconds and their end states.
Side = Callable[[], tuple[float, np.ndarray]]


def stars(count: int) -> np.ndarray:
    """A row of p and q for each."""
    x, y, z, u, v, w = (2 * (np.arange(1, count + 1) * math.sqrt(prime) % 1) - 1 for prime in (2, 3, 5, 7, 11, 13))
    halo = [0.9 * u, 0.9 * v, 0.9 * w, 1.8 * x, 1.8 * y, 1.8 * z]
    disc = [0.2 * u, 1 + 0.12 * v, 0.1 * w, 1.125 + 0.625 * x, 0 * y, 0.04 * z]
    return np.where(np.arange(count) % 10 >= 7, halo, disc).T


def galpy_potential() -> potential.CompositePotential:
    bulge = potential.HernquistPotential(a=CORE, normalize=0.05)
    disc = potential.MiyamotoNagaiPotential(a=LENGTH, b=HEIGHT, normalize=0.6)
    return bulge + disc + potential.NFWPotential(a=SCALE, normalize=0.35)


MODELS = {"Hernquist": galpy_potential(), "MWPotential2014": potential.MWPotential2014}


def galpy_orbits(starts: np.ndarray) -> Orbit:
    u, v, w, x, y, z = starts.T
    radius = np.hypot(x, y)
    return Orbit(np.array([radius, (x * u + y * v) / radius, (x * v - y * u) / radius, z, w, np.arctan2(y, x)]).T)


def galpy_states(orbits: Orbit) -> np.ndarray:
    radius, outwards, around, z, w, angle = np.moveaxis(orbits.getOrbit(), -1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([outwards * cos - around * sin, outwards * sin + around * cos, w, radius * cos, radius * sin, z], -1)


def galpy(model: str, method: str, times: np.ndarray, **tolerances: float) -> Side:
    def run() -> tuple[float, np.ndarray]:
        orbits = galpy_orbits(stars(STARS))
        began = perf_counter()
        with warnings.catch_warnings(action="ignore"):
            orbits.integrate(times, MODELS[model], method=method, progressbar=False, **tolerances)
        return perf_counter() - began, galpy_states(orbits)[:, -1]

    return run


def heyoka(times: np.ndarray) -> Side:
    p, q = hy.make_vars("u", "v", "w"), hy.make_vars("x", "y", "z")
    r = hy.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2)
    bulge = 0.05 * (1 + CORE) ** 2 / (r + CORE)
    spread = q[0] ** 2 + q[1] ** 2 + (LENGTH + hy.sqrt(q[2] ** 2 + HEIGHT**2)) ** 2
    disc = 0.6 * (1 + (LENGTH + HEIGHT) ** 2) ** 1.5 * spread**-0.5
    halo = 0.35 / (math.log1p(1 / SCALE) - 1 / (1 + SCALE)) * hy.log(1 + r / SCALE) / r
    equations = hy.hamiltonian(0.5 * (p[0] ** 2 + p[1] ** 2 + p[2] ** 2) - bulge - disc - halo, q, p)
    size = hy.recommended_simd_size()
    integrator, grid = hy.taylor_adaptive_batch(equations, np.ones((6, size))), np.repeat(times[:, None], size, 1)

    def run() -> tuple[float, np.ndarray]:
        seconds, ends = 0.0, []
        for batch in np.split(np.roll(stars(STARS), 3, 1), STARS // size):
            integrator.set_time(0.0)
            integrator.state[:] = batch.T
            began = perf_counter()
            integrator.propagate_grid(grid) if len(times) > 2 else integrator.propagate_until(AGE)
            seconds += perf_counter() - began
            ends.append(np.roll(integrator.state.T, 3, 1))
        return seconds, np.vstack(ends)

    return run


def ours(model: str, samples: int) -> Side:

    def run() -> tuple[float, np.ndarray]:
        result = side_rust.result("galaxy", model, STARS, samples, level="avx2")
        return result["seconds"], np.array(result["ends"])

    return run


def sides(model: str, intervals: int) -> dict[str, Side]:
    """heyoka has no incomplete gamma function, which the bulge of MWPotential2014 needs."""
    times = np.linspace(0.0, AGE, intervals + 1)
    found = {"ours": ours(model, intervals * (intervals > 1))}
    if model == "Hernquist":
        found["heyoka batch"] = heyoka(times)
    return found | {f"galpy {method}": galpy(model, method, times) for method in METHODS}


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side on each job, in turns. The error is the median over the stars."""
    records = {}
    for model in MODELS:
        print(f"galaxy: {model}", file=sys.stderr)
        _, reference = galpy(model, "dop853_c", np.linspace(0.0, AGE, SAMPLES + 1), rtol=1e-15, atol=1e-15)()
        runs = {(model, job, side): run for job, intervals in JOBS.items() for side, run in sides(model, intervals).items()}
        spent = dict.fromkeys(runs, 0.0)
        for _ in range(rounds):
            for key, run in runs.items():
                if spent[key] < BUDGET:
                    seconds, ends = run()
                    spent[key] += seconds
                    seconds = min(seconds / STARS, records.get(key, {}).get("seconds", math.inf))
                    error = np.median(abs(ends - reference).max(axis=1))
                    records[key] = dict(zip(["model", "job", "side"], key), seconds=seconds, error=error)
    return list(records.values())


def report(records: list[Record]) -> str:
    found = {(record["model"], record["job"], record["side"]): record for record in records}

    def cells(model: str, job: str, side: str) -> list[str]:
        record = found[model, job, side]
        ratio = "" if side == "ours" else f" ({figure(record['seconds'] / found[model, job, 'ours']['seconds'])}×)"
        return [figure(record["seconds"] * 1e3) + ratio, f"{record['error']:.0e}"]

    rows = [[model, side, *cells(model, "end", side), *cells(model, "samples", side)] for model, job, side in found if job == "end"]
    head = ["Potential", "Side", "End state", "Error", f"With {SAMPLES:,} samples", "Error"]
    return table("Stars of the Milky Way: ms for each (time relative to ours)", head, rows)
