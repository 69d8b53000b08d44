"""The reference problems, and their equations of motion as the peers get them.

The equations are simplified by hand. Each function takes the state as a flat sequence, momenta
first, and a module `m` that supplies the functions, so it serves numbers and heyoka's expressions.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TypeVar

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
POISSON_PROBLEMS = ["rigid_body", "guiding_centre"]
# These are run at the defaults only.
UNTUNED = ["kepler_0.99", "kepler_0.9999", "comet", "tabulated_halo", *POISSON_PROBLEMS]
ENSEMBLE_PROBLEMS = ["henon_heiles_box", "perturbed_kepler", "double_pendulum", "barred_galaxy", "toda", "restricted_three_bodies"]

# The size of an ensemble and the spread of its positions, as in rust/src/bin/tuned.rs.
MEMBERS, SPREAD = 128, 0.05

# A float, or an expression of heyoka.
Real = TypeVar("Real")


@dataclass
class Problem:
    name: str
    start: np.ndarray
    end: np.ndarray
    end_time: float
    masses: np.ndarray
    gravity: float | None

    def error(self, state: np.ndarray) -> float:
        """The max-norm error over p and q, divided by the largest component of the reference."""
        return float(np.abs(state - self.end).max() / np.abs(self.end).max())

    def members(self) -> np.ndarray:
        """The starts of an ensemble, one in each column. The first is the reference start."""
        starts = np.tile(self.start[:, None], MEMBERS)
        starts[len(starts) // 2 :] *= 1 + SPREAD * np.sin(np.arange(MEMBERS))
        return starts

    def bodies(self) -> np.ndarray:
        """The start of an N-body problem, with a row (x, y, z, vx, vy, vz) for each body."""
        p, q = self.start.reshape(2, -1, 3)
        return np.hstack([q, p / self.masses[:, None]])

    def state_of(self, bodies: np.ndarray) -> np.ndarray:
        """The state (p, q) of rows like those of `bodies`."""
        return np.concatenate([bodies[:, 3:] * self.masses[:, None], bodies[:, :3]]).ravel()

    def about_barycentre(self, bodies: np.ndarray) -> np.ndarray:
        """Moves final rows from any origin to the reference's frame, where the barycentre drifts."""
        centre = np.average(self.bodies(), axis=0, weights=self.masses)
        centre[:3] += centre[3:] * self.end_time
        return bodies - np.average(bodies, axis=0, weights=self.masses) + centre


def flat(state: dict[str, list[float]]) -> list[float]:
    return state.get("z") or state["p"] + state["q"]


def load() -> dict[str, Problem]:
    entries = json.loads((ROOT / "tests/reference/trajectories.json").read_text())
    entries |= json.loads((ROOT / "tests/reference/kinds.json").read_text())
    poisson = json.loads((ROOT / "tests/reference/poisson.json").read_text())
    entries |= {name: poisson[name] for name in POISSON_PROBLEMS}
    return {
        name: Problem(
            name,
            start=np.array(flat(entry["start"])),
            end=np.array(flat(entry["end"])),
            end_time=float(entry["end_time"]),
            masses=np.array(entry.get("masses", [])),
            gravity=entry.get("G"),
        )
        for name, entry in entries.items()
    }


def henon_heiles_box(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    return [-x - 2.0 * (x * y), y**2 - x**2 - y, px, py]


def perturbed_kepler(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    r2 = x**2 + y**2
    pull = (-0.0075 - r2) * r2**-2.5
    return [pull * x, pull * y, px, py]


def kepler(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    pull = -((x**2 + y**2) ** -1.5)
    return [pull * x, pull * y, px, py]


def double_pendulum(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    p0, p1, q0, q1 = state
    sin, cos = m.sin(q0 - q1), m.cos(q0 - q1)
    determinant = 1.0 + sin**2
    v0, v1 = (p0 - p1 * cos) / determinant, (2.0 * p1 - p0 * cos) / determinant
    coupling = v0 * v1 * sin
    return [-2.0 * m.sin(q0) - coupling, coupling - m.sin(q1), v0, v1]


def barred_galaxy(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    squeezed = 1.5625 * y
    square = 0.01 + x**2 + squeezed * y
    return [py - x / square, -px - squeezed / square, px + y, py - x]


def driven_pendulum(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    p, q = state
    return [0.125 * m.sin(2.0 * t) - m.sin(q), p]


def fput_32(m: ModuleType, t: Real, state: np.ndarray) -> np.ndarray:
    """Takes a NumPy array, of numbers or of expressions."""
    p, q = state[:32], state[32:]
    stretch = np.concatenate([q[:1], q[1:] - q[:-1], -q[-1:]])
    tension = stretch + 0.25 * stretch**2
    return np.concatenate([tension[1:] - tension[:-1], p])


def toda(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    u, v = 12.0**0.5 * x, 2.0 * y
    right, left = m.exp(v + u), m.exp(v - u)
    return [12.0**0.5 / 24.0 * (left - right), (2.0 * m.exp(-4.0 * y) - right - left) / 12.0, px, py]


def halo(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, pz, x, y, z = state
    square = x**2 + y**2 + z**2
    r = m.sqrt(square)
    pull = (r / (1.0 + r) - m.log(1.0 + r)) * square**-1.5
    return [pull * x, pull * y, pull * z, px, py, pz]


def gaussian_cloud(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    square = x**2 + y**2
    r = m.sqrt(square)
    pull = (2.0 / np.pi**0.5 * m.exp(-square) - m.erf(r) / r) / square
    return [pull * x, pull * y, px, py]


def sommerfeld(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    pull, lightness = -0.3 * (x**2 + y**2) ** -1.5, (1.0 + px**2 + py**2) ** -0.5
    return [pull * x, pull * y, lightness * px, lightness * py]


def kerr(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    pr, pt, r, latitude = state
    a, energy, momentum = 0.9, 0.95, 2.4
    sin, cos, square = m.sin(latitude), m.cos(latitude), r**2
    sigma, delta = square + a * a * sin**2, square - 2.0 * r + a * a
    level = energy * square + (a * a * energy - a * momentum)
    ratio, swing, push = level / delta, momentum / cos, a * energy * cos
    twice = (delta * pr**2 - level * ratio + pt**2 + (swing - push) ** 2) / sigma
    by_r = r * (twice + 2.0 * energy * ratio) - (r - 1.0) * (pr**2 + ratio**2)
    by_latitude = sin * (a * a * (twice * cos) - (swing**2 - push**2) / cos)
    return [by_r / sigma, by_latitude / sigma, delta * pr / sigma, pt / sigma]


def restricted_three_bodies(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    px, py, x, y = state
    near, far = x + 0.001, x - 0.999
    sun, planet = 0.999 * (near**2 + y**2) ** -1.5, 0.001 * (far**2 + y**2) ** -1.5
    return [py - sun * near - planet * far, -px - (sun + planet) * y, px + y, py - x]


def rigid_body(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    """Euler's equations for the moments of inertia 2, 1 and 2/3."""
    x, y, z = state
    return [0.5 * (y * z), -(z * x), 0.5 * (x * y)]


def guiding_centre(m: ModuleType, t: Real, state: Sequence[Real]) -> list[Real]:
    """In the tokamak of src/poisson.rs. The two-form has the entries rz, rphi and so on."""
    big_r, z, _, u = state
    x, inverse = big_r - 1.0, big_r**-1.0
    square = 1.0 + 0.25 * (x**2 + z**2)
    w, cube = square**-0.5, square**-1.5
    bend = 0.5 - 0.25 * (u * (big_r * cube))
    rz, rphi, zphi = 0.5 * (u * (w + cube)) - inverse, x * bend + u * w, z * bend
    ru, zu, phiu = 0.5 * (z * w), -0.5 * (x * w), -(big_r * w)
    by_r, by_z = -2e-6 * (inverse * (0.5 * zu + square**0.5 * inverse)), 1e-6 * (ru * inverse)
    pfaffian = rz * phiu - rphi * zu + ru * zphi
    rates = [-phiu * by_z - zphi * u, phiu * by_r + rphi * u, ru * by_z - zu * by_r - rz * u, zphi * by_r - rphi * by_z]
    return [rate / pfaffian for rate in rates]


EQUATIONS = {
    equations.__name__: equations
    for equations in [henon_heiles_box, perturbed_kepler, double_pendulum, barred_galaxy, driven_pendulum, fput_32, rigid_body, guiding_centre]
    + [toda, halo, gaussian_cloud, sommerfeld, kerr, restricted_three_bodies]
}
# No peer has tables, so they get the formula.
EQUATIONS |= {"kepler_0.99": kepler, "kepler_0.9999": kepler, "tabulated_halo": halo}
