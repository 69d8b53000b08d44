"""The stars of src/galaxy.rs for 10 Gyr: ours, galpy's C integrators and heyoka's batch mode, all at their defaults."""

import json
import math
import subprocess
import sys
import warnings
from time import perf_counter

import heyoka as hy
import numpy as np

with warnings.catch_warnings(action="ignore"):
    from galpy import potential
    from galpy.orbit import Orbit

import side_rust
from problems import ROOT
from tables import figure, table

AGE, STARS, SAMPLES = 281.0, 104, 1000
CORE, LENGTH, HEIGHT, SCALE = 0.075, 0.375, 0.035, 2.0
# galpy's default comes first.
METHODS = ["symplec4_c", "symplec6_c", "rk6_c", "dopr54_c", "dop853_c"]
JOBS = {"end": 1, "samples": SAMPLES}


def stars(count):
    """A row of p and q for each."""
    x, y, z, u, v, w = (2 * (np.arange(1, count + 1) * math.sqrt(prime) % 1) - 1 for prime in (2, 3, 5, 7, 11, 13))
    halo = [0.9 * u, 0.9 * v, 0.9 * w, 1.8 * x, 1.8 * y, 1.8 * z]
    disc = [0.2 * u, 1 + 0.12 * v, 0.1 * w, 1.125 + 0.625 * x, 0 * y, 0.04 * z]
    return np.where(np.arange(count) % 10 >= 7, halo, disc).T


def galpy_potential():
    bulge = potential.HernquistPotential(a=CORE, normalize=0.05)
    disc = potential.MiyamotoNagaiPotential(a=LENGTH, b=HEIGHT, normalize=0.6)
    return bulge + disc + potential.NFWPotential(a=SCALE, normalize=0.35)


def galpy_orbits(starts):
    u, v, w, x, y, z = starts.T
    radius = np.hypot(x, y)
    return Orbit(np.array([radius, (x * u + y * v) / radius, (x * v - y * u) / radius, z, w, np.arctan2(y, x)]).T)


def galpy_states(orbits):
    radius, outwards, around, z, w, angle = np.moveaxis(orbits.getOrbit(), -1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([outwards * cos - around * sin, outwards * sin + around * cos, w, radius * cos, radius * sin, z], -1)


def galpy(method, times):
    def run():
        orbits, model = galpy_orbits(stars(STARS)), galpy_potential()
        began = perf_counter()
        with warnings.catch_warnings(action="ignore"):
            orbits.integrate(times, model, method=method, progressbar=False)
        return perf_counter() - began, galpy_states(orbits)[:, -1]

    return run


def heyoka(times):
    p, q = hy.make_vars("u", "v", "w"), hy.make_vars("x", "y", "z")
    r = hy.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2)
    bulge = 0.05 * (1 + CORE) ** 2 / (r + CORE)
    spread = q[0] ** 2 + q[1] ** 2 + (LENGTH + hy.sqrt(q[2] ** 2 + HEIGHT**2)) ** 2
    disc = 0.6 * (1 + (LENGTH + HEIGHT) ** 2) ** 1.5 * spread**-0.5
    halo = 0.35 / (math.log1p(1 / SCALE) - 1 / (1 + SCALE)) * hy.log(1 + r / SCALE) / r
    equations = hy.hamiltonian(0.5 * (p[0] ** 2 + p[1] ** 2 + p[2] ** 2) - bulge - disc - halo, q, p)
    size = hy.recommended_simd_size()
    integrator, grid = hy.taylor_adaptive_batch(equations, np.ones((6, size))), np.repeat(times[:, None], size, 1)

    def run():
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


def ours(samples):
    program, _ = side_rust.built("galaxy")

    def run():
        result = json.loads(subprocess.check_output([program, str(STARS), str(samples)]))
        return result["seconds"], np.array(result["ends"])

    return run


def measure(rounds):
    """The fastest run of each side on each job, in turns. The error is the median over the regular orbits."""
    print("galaxy", file=sys.stderr)
    regular = json.loads((ROOT / "tests/reference/galaxy.json").read_text())["regular"]
    runs = {}
    for job, count in JOBS.items():
        times = np.linspace(0.0, AGE, count + 1)
        runs |= {(job, "ours"): ours(count * (count > 1)), (job, "heyoka batch"): heyoka(times)}
        runs |= {(job, f"galpy {method}"): galpy(method, times) for method in METHODS}
    records = {}
    for turn in range(rounds):
        # galpy takes seconds, over which the load evens out.
        for (job, side), run in runs.items():
            if turn < 2 or not side.startswith("galpy") or side.endswith("dop853_c"):
                seconds, ends = run()
                error = np.median([abs(ends[star["star"]] - star["end"]).max() for star in regular])
                seconds = min(seconds / STARS, records.get((job, side), {}).get("seconds", math.inf))
                records[job, side] = {"job": job, "side": side, "seconds": seconds, "error": error}
    return list(records.values())


def report(records):
    found = {(record["job"], record["side"]): record for record in records}

    def cells(job, side):
        record = found[job, side]
        ratio = "" if side == "ours" else f" ({figure(record['seconds'] / found[job, 'ours']['seconds'])}×)"
        return [figure(record["seconds"] * 1e3) + ratio, f"{record['error']:.0e}"]

    rows = [[side, *cells("end", side), *cells("samples", side)] for job, side in found if job == "end"]
    head = ["Side", "End state", "Error", f"With {SAMPLES:,} samples", "Error"]
    return table("Stars of the Milky Way: ms for each (time relative to ours)", head, rows)
