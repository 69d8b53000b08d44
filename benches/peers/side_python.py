"""Our Python package on one problem, in a process of its own. It takes the problem's name and the index of its section, and prints JSON.

The systems are those of src/problems.rs, src/kinds.rs and src/poisson.rs, as a user of NumPy would write them.
"""

import json
import sys
from collections.abc import Callable
from time import perf_counter

import numpy as np
from scipy.special import erf

import hamiltonian as hm
import problems
from measure import Record, repeated, timed
from problems import Problem

SAMPLES = 10_000
# That of an ensemble.
TOLERANCE = 1e-14

Array = np.ndarray
norm = np.linalg.norm


def henon_heiles_box(p: Array, q: Array) -> float:
    x, y = q
    return (p @ p + q @ q) / 2 + x * x * y - y**3 / 3


def perturbed_kepler(p: Array, q: Array, *, mu: float = 0.0075) -> float:
    return p @ p / 2 - 1 / norm(q) - mu / (3 * norm(q) ** 3)


def kepler(p: Array, q: Array) -> float:
    return p @ p / 2 - 1 / norm(q)


def double_pendulum(p: Array, q: Array) -> float:
    sin, cos = np.sin(q[0] - q[1]), np.cos(q[0] - q[1])
    return (p[0] ** 2 + 2 * p[1] ** 2 - 2 * p[0] * p[1] * cos) / (2 * (1 + sin**2)) - 2 * np.cos(q[0]) - np.cos(q[1])


def barred_galaxy(p: Array, q: Array, *, omega: float = 1.0, core: float = 0.1, flattening: float = 0.8) -> float:
    x, y = q
    return p @ p / 2 - omega * (x * p[1] - y * p[0]) + np.log(core**2 + x**2 + (y / flattening) ** 2) / 2


def driven_pendulum(p: Array, q: Array, t: float) -> float:
    return p[0] ** 2 / 2 - np.cos(q[0]) - 0.125 * q[0] * np.sin(2 * t)


def fput_32(p: Array, q: Array) -> float:
    def spring(d: Array) -> Array:
        return d**2 / 2 + d**3 / 12

    return p @ p / 2 + spring(q[0]) + np.sum(spring(np.diff(q))) + spring(-q[-1])


def bodies(p: Array, q: Array, *, g: float, m: Array) -> float:
    i, j = np.triu_indices(len(q), 1)
    return np.sum(p**2 / (2 * m[:, None])) - g * np.sum(m[i] * m[j] / norm(q[i] - q[j], axis=1))


def toda(p: Array, q: Array) -> float:
    x, y = 12**0.5 * q[0], 2 * q[1]
    return p @ p / 2 + (np.exp(y + x) + np.exp(y - x) + np.exp(-2 * y)) / 24


def halo(p: Array, q: Array) -> float:
    return p @ p / 2 - np.log1p(norm(q)) / norm(q)


def tabulated_halo(p: Array, q: Array, *, potential: hm.Table) -> float:
    return p @ p / 2 + potential(norm(q))


def gaussian_cloud(p: Array, q: Array) -> float:
    return p @ p / 2 - erf(norm(q)) / norm(q)


def sommerfeld(p: Array, q: Array) -> float:
    return np.sqrt(1 + p @ p) - 0.3 / norm(q)


def kerr(p: Array, q: Array) -> float:
    a, energy, momentum = 0.9, 0.95, 2.4
    r, sin, cos = q[0], np.sin(q[1]), np.cos(q[1])
    sigma, delta = r * r + a * a * sin * sin, r * r - 2 * r + a * a
    radial = delta * p[0] ** 2 - ((r * r + a * a) * energy - a * momentum) ** 2 / delta
    return (radial + p[1] ** 2 + (momentum / cos - a * energy * cos) ** 2) / (2 * sigma)


def restricted_three_bodies(p: Array, q: Array) -> float:
    return p @ p / 2 + q[1] * p[0] - q[0] * p[1] - 0.999 / norm(q - [-0.001, 0]) - 0.001 / norm(q - [0.999, 0])


def rigid_body(z: Array, *, inertia: tuple[float, ...] = (2.0, 1.0, 2 / 3)) -> float:
    return z @ (z / inertia) / 2


def field(r: float, z: float, safety: float) -> Array:
    return np.array([-z / safety, (r - 1) / safety, 1.0]) / r


def guiding_centre(z: Array, *, safety: float = 2.0, mu: float = 2e-6) -> float:
    return z[3] ** 2 / 2 + mu * norm(field(z[0], z[1], safety))


def one_form(z: Array, *, safety: float = 2.0) -> list[float]:
    r, height, _, speed = z
    along = speed * field(r, height, safety) / norm(field(r, height, safety))
    return [along[0], along[1] - np.log(r), r * along[2] + ((r - 1) ** 2 + height**2) / (2 * safety), 0.0]


def stated(problem: Problem) -> tuple[hm.System, dict[str, Array]]:
    """The system and its start."""
    if problem.gravity:
        p, q = problem.start.reshape(2, -1, 3)
        return hm.system(bodies).bind(g=problem.gravity, m=problem.masses), {"p": p, "q": q}
    system = hm.system(kepler if problem.name.startswith("kepler") else globals()[problem.name])
    if problem.name == "tabulated_halo":
        radii = 0.2 + 0.002 * np.arange(1000)
        system = system.bind(potential=hm.Table(radii, -np.log1p(radii) / radii))
    elif problem.name == "rigid_body":
        system.structure(lambda z: [[0, -z[2], z[1]], [z[2], 0, -z[0]], [-z[1], z[0], 0]])
    elif problem.name == "guiding_centre":
        system.one_form(one_form)
    return system, {"z": problem.start} if system.is_poisson else dict(zip("pq", problem.start.reshape(2, -1)))


def main(problem: Problem, index: int) -> dict[str, Record]:
    """The times of the jobs leave out the making of a single run. They include the tracing of an event, or of an ensemble's system."""
    began = perf_counter()
    system, start = stated(problem)
    hm.Integrator(system, **start).step()
    records = {"first step": {"seconds": perf_counter() - began}}
    surface = hm.Event((lambda z: z[index]) if system.is_poisson else (lambda q: q.reshape(-1)[index]), direction=+1)
    times = problem.end_time * (np.arange(1, SAMPLES + 1) / SAMPLES)
    jobs: dict[str, Callable[[hm.Integrator, float], object]] = {
        "end": lambda run, end: run.advance_to(end),
        "samples": lambda run, _: run.sample_at(times),
        "section": lambda run, end: run.section(surface, end),
    }

    def single(job: Callable[[hm.Integrator, float], object]) -> Record:
        run = hm.Integrator(system, **start)
        seconds = timed(job, run, problem.end_time)
        return {"seconds": seconds, "error": problem.error(run.z if system.is_poisson else np.ravel([run.p, run.q]))}

    for name, job in jobs.items():
        # The first call compiles.
        single(job)
        records[name] = repeated(lambda job=job: single(job))
    if problem.name in problems.ENSEMBLE_PROBLEMS:
        p, q = np.split(problem.members().T, 2, axis=1)

        def members() -> hm.Outcomes:
            return hm.ensemble(system, p, q, end=problem.end_time, tolerance=TOLERANCE)

        ends = members()
        records["ensemble"] = repeated(lambda: {"seconds": timed(members)})
        records["ensemble"] |= {"error": problem.error(np.ravel([ends.p[0], ends.q[0]]))}
    return records


if __name__ == "__main__":
    print(json.dumps(main(problems.load()[sys.argv[1]], int(sys.argv[2]))))
