"""The potentials of galaxies, for a unit mass. Each `gm` is G times a mass."""

import abc
import functools
import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..system import System, system
from ..tracing import array, ufuncs
from ..tracing.formula import is_traced
from . import _compiled

# A number or an array, which may be traced.
Value: TypeAlias = Any


class Potential(abc.ABC):
    """Φ(q, t), with x, y and z along the last axis of q. Potentials add up with `+`, and your own H can call them.

    One that is made inside H, from its keywords, needs no compiling when those change.
    """

    @abc.abstractmethod
    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        """Φ at these coordinates and this time."""

    def __call__(self, q: Value, t: Value = 0.0) -> Value:
        q = np.stack(q) if is_traced(q) and isinstance(q, list | tuple) else q if is_traced(q) else np.asarray(q, float)
        if q.shape[-1:] != (3,):
            raise ValueError(f"`q` has the shape {q.shape}; give x, y and z along its last axis")
        return self.at(q[..., 0], q[..., 1], q[..., 2], t)

    def __add__(self, other: "Potential") -> "Potential":
        return _Sum(self, other) if isinstance(other, Potential) else NotImplemented

    @functools.cached_property
    def system(self) -> System:
        """A star of unit mass in it: H = |p|²/2 + Φ, where p is the velocity. It is always the same one, so a force can be added to it."""

        def star(p: Value, q: Value, t: Value = 0.0) -> Value:
            return np.sum(p**2 / 2) + np.sum(self(q, t))

        return system(star)


@dataclass(frozen=True)
class _Sum(Potential):
    first: Potential
    second: Potential

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return self.first.at(x, y, z, t) + self.second.at(x, y, z, t)

    def __repr__(self) -> str:
        return f"{self.first} + {self.second}"


@dataclass(frozen=True)
class Kepler(Potential):
    """A point mass: Φ = −GM / r."""

    gm: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return -self.gm / np.sqrt(x * x + y * y + z * z)


@dataclass(frozen=True)
class Plummer(Potential):
    """Plummer's sphere: Φ = −GM / √(r² + b²)."""

    gm: Value
    b: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return -self.gm / np.sqrt(x * x + y * y + z * z + self.b**2)


@dataclass(frozen=True)
class Hernquist(Potential):
    """Hernquist's sphere: Φ = −GM / (r + a)."""

    gm: Value
    a: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return -self.gm / (np.sqrt(x * x + y * y + z * z) + self.a)


@dataclass(frozen=True)
class Isochrone(Potential):
    """Hénon's isochrone: Φ = −GM / (b + √(r² + b²))."""

    gm: Value
    b: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return -self.gm / (self.b + np.sqrt(x * x + y * y + z * z + self.b**2))


@dataclass(frozen=True)
class NFW(Potential):
    """The halo of Navarro, Frenk and White: Φ = −GM ln(1 + r/a) / r, where GM is 4πGρ₀a³."""

    gm: Value
    a: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        r = np.sqrt(x * x + y * y + z * z)
        return -self.gm * np.log1p(r / self.a) / r


@dataclass(frozen=True)
class MiyamotoNagai(Potential):
    """The disc of Miyamoto and Nagai: Φ = −GM / √(x² + y² + (a + √(z² + b²))²)."""

    gm: Value
    a: Value
    b: Value

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return -self.gm / np.sqrt(x * x + y * y + (self.a + np.sqrt(z * z + self.b**2)) ** 2)


@dataclass(frozen=True)
class Logarithmic(Potential):
    """A halo with a flat rotation curve: Φ = ½ speed² ln(x² + y² + z²/flattening² + core²)."""

    speed: Value
    core: Value = 0.0
    flattening: Value = 1.0

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return self.speed**2 / 2 * np.log(x * x + y * y + (z / self.flattening) ** 2 + self.core**2)


def _incomplete_gamma(a: Value, x: Value) -> tuple[Value, Value]:
    """P(a, x) and Q(a, x), with no need of SciPy."""
    if is_traced([a, x]):
        return array.Array(ufuncs.call("gammainc", a, x)), array.Array(ufuncs.call("gammaincc", a, x))
    lower, upper = np.vectorize(_compiled.incomplete_gamma, otypes="dd")(a, x)
    return lower, upper


def _gamma(x: Value) -> Value:
    return array.Array(ufuncs.call("gamma", x)) if is_traced(x) else math.gamma(x)


@dataclass(frozen=True)
class PowerLawCutoff(Potential):
    """A sphere with the density r^−alpha exp(−r²/cutoff²), for an alpha below 2. GM is that of the whole, and Φ is 0 at infinity."""

    gm: Value
    alpha: Value
    cutoff: Value

    def __post_init__(self) -> None:
        if not is_traced(self.alpha) and not self.alpha < 2:
            raise ValueError(f"`alpha` is {self.alpha}; give one below 2")

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        s, r2 = 1.5 - self.alpha / 2, x * x + y * y + z * z
        inside, outside = _incomplete_gamma(s, r2 / self.cutoff**2)[0], _incomplete_gamma(s - 0.5, r2 / self.cutoff**2)[1]
        return -self.gm * (inside / np.sqrt(r2) + _gamma(s - 0.5) / _gamma(s) * outside / self.cutoff)


@dataclass(frozen=True)
class Bar(Potential):
    """The bar of Long and Murali: a Miyamoto–Nagai disc of length b and height c, smeared along a line from −a to a.

    The line turns about z with the pattern speed `omega`, and is at this `angle` from x at t = 0.
    """

    gm: Value
    a: Value
    b: Value
    c: Value
    omega: Value
    angle: Value = 0.0

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        sin, cos = np.sin(self.angle + self.omega * t), np.cos(self.angle + self.omega * t)
        along, across = cos * x + sin * y, (cos * y - sin * x) ** 2 + (self.b + np.sqrt(z * z + self.c**2)) ** 2
        to_ends = np.sqrt((along - self.a) ** 2 + across) + np.sqrt((along + self.a) ** 2 + across)
        return -self.gm / self.a * np.arctanh(2 * self.a / to_ends)


@dataclass(frozen=True)
class MWPotential2014(Potential):
    """The Milky Way of galpy (Bovy 2015, ApJS 216, 29), in units of 8 kpc and 220 km/s, which makes 35.6 Myr.

    The parts give 5, 60 and 35 % of the force at the Sun. Give another for one that you want to change.
    """

    bulge: Potential = PowerLawCutoff(0.05 / _compiled.incomplete_gamma(0.6, (8 / 1.9) ** 2)[0], 1.8, 1.9 / 8)
    disc: Potential = MiyamotoNagai(0.6 * math.hypot(1, 3.28 / 8) ** 3, 3 / 8, 0.28 / 8)
    halo: Potential = NFW(0.35 / (math.log(1.5) - 1 / 3), 2.0)

    def at(self, x: Value, y: Value, z: Value, t: Value) -> Value:
        return (self.bulge + self.disc + self.halo).at(x, y, z, t)
