"""Prints the end states that the examples milky_way, kerr, triple_pendulum, current_loop and periodic_orbit are held to."""

import heyoka as hy
import numpy as np
from galpy.orbit import Orbit
from galpy.potential import MWPotential2014
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


def by_heyoka(equations: list[tuple[hy.expression, hy.expression]], start: list[float], time: float) -> list[float]:
    """In extended precision."""
    run = hy.taylor_adaptive(equations, np.array(start, dtype=np.longdouble), fp_type=np.longdouble, compact_mode=True)
    run.propagate_until(np.longdouble(time))
    return [float(x) for x in run.state]


def milky_way() -> list[float]:
    sun = Orbit([1.0, -11.1 / 220, 232.24 / 220, 20.8 / 8000, 7.25 / 220, 0.0])
    sun.integrate(np.linspace(0, 281, 100_001), MWPotential2014, method="dop853_c", rtol=1e-15, atol=1e-15)
    return [float(f(281.0)) for f in (sun.x, sun.y, sun.z)]


def kerr(a: float = 0.9) -> list[float]:
    """From Carter's separated form of H, which inverts no metric."""
    q, p = hy.make_vars("t", "r", "theta", "phi"), hy.make_vars("pt", "pr", "ptheta", "pphi")
    r, sin, cos = q[1], hy.sin(q[2]), hy.cos(q[2])
    delta = r * r - 2.0 * r + a * a
    radial = delta * p[1] ** 2 - ((r * r + a * a) * p[0] + a * p[3]) ** 2 / delta
    polar = p[2] ** 2 + (p[3] / sin + a * p[0] * sin) ** 2
    equations = hy.hamiltonian((radial + polar) / (2.0 * (r * r + a * a * cos * cos)), q, p)
    return by_heyoka(equations, [0.0, 10.0, 1.2, 0.0, -0.95, 0.0, 1.5, 2.4], 1000)[:4]


def triple_pendulum() -> list[float]:
    """From the mass matrix of the chain, which heyoka solves by itself."""
    q, v = hy.make_vars("a", "b", "c"), hy.make_vars("va", "vb", "vc")
    kinetic = hy.sum([0.5 * (3 - max(i, j)) * v[i] * v[j] * hy.cos(q[i] - q[j]) for i in range(3) for j in range(3)])
    potential = hy.sum([-float(3 - i) * hy.cos(q[i]) for i in range(3)])
    return by_heyoka(hy.lagrangian(kinetic - potential, q, v), [1.0, 0.5, -0.5, 0.0, 0.0, 1.0], 10)


def current_loop() -> list[float]:
    """From the Lorentz force, with the field summed around the wire by the law of Biot and Savart."""
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    wire = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    pieces = np.cross([0, 0, 1], wire) * 2 * np.pi / len(angles)

    def flow(_: float, z: np.ndarray) -> list[float]:
        apart = z[:3] - wire
        field = (np.cross(pieces, apart) / np.linalg.norm(apart, axis=1)[:, None] ** 3).sum(axis=0)
        return [*z[3:], *np.cross(z[3:], field)]

    end = solve_ivp(flow, [0, 50], [1.6, 0, 0, 0.03, 0.02, 0.04], method="DOP853", rtol=3e-14, atol=1e-15).y[:3, -1]
    return [float(x) for x in end]


def periodic_orbit() -> list[float]:
    """The swing is even in t, so it has p = 0 at the start and after half a period."""
    frequency, force = 1.8, 2.0

    def follow(angle: float, time: float) -> np.ndarray:
        def flow(t: float, z: np.ndarray) -> list[float]:
            return [-np.sin(z[1]) + force * np.cos(frequency * t), z[0], *(-np.cos(z[1]) * z[4:]), *z[2:4]]

        return solve_ivp(flow, [0, time], [0, angle, 1, 0, 0, 1], method="DOP853", rtol=3e-14, atol=1e-15).y[:, -1]

    angle = brentq(lambda angle: follow(angle, np.pi / frequency)[0], -1.2, -0.5, xtol=1e-15)
    end = follow(angle, 2 * np.pi / frequency)
    return [angle, float(end[2] + end[5])]


for problem in [milky_way, kerr, triple_pendulum, current_loop, periodic_orbit]:
    print(problem.__name__, problem())
