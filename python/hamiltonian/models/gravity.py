"""Bodies that attract each other."""

from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._inputs import Array, real, reals, times
from ..system import System, system
from . import _compiled
from .elements import Elements, vectors

_Kind = TypeVar("_Kind", bound=System)


def gravity(p: Array, q: Array, *, g: float, masses: Array, massive: slice, c: float | None, j2: float | None, radius: float) -> Any:  # noqa: ANN401
    """H, where the bodies after the `massive` ones have no pairs with each other."""
    if q.shape != (len(masses), 3):
        raise ValueError(f"there are {len(masses)} masses, and `q` has the shape {q.shape}; give a row of x, y and z for each")
    m, x = masses[massive], q[massive]
    h = np.sum(p**2 / masses[:, None]) / 2
    with np.errstate(divide="ignore"):
        h = h - g * np.sum(np.tril(m[:, None] * m / np.linalg.norm(x[:, None] - x, axis=-1), -1))
    if len(x) < len(q):
        h = h - g * np.sum(m[:, None] * masses[len(x) :] / np.linalg.norm(q[len(x) :] - x[:, None], axis=-1))
    d = q[1:] - q[0]
    r2 = np.sum(d**2, axis=-1)
    if c is not None:
        h = h - 3 * (g * m[0] / c) ** 2 * np.sum(masses[1:] / r2)
    if j2 is not None:
        h = h + g * m[0] * j2 * radius**2 / 2 * np.sum(masses[1:] * (3 * d[:, 2] ** 2 - r2) / r2**2.5)
    return h


class Gravity(System):
    """Bodies under Newton's gravity: H = Σ |pᵢ|²/2mᵢ − Σ G mᵢmⱼ/rᵢⱼ, with p = m v and a row of x, y and z for each body.

    g: the constant of gravity.
    masses: the star's comes first. A body of mass 0 feels the others and moves none. List those last, and each costs only its pairs
        with the massive ones.
    c: the speed of light, for the potential −3 (G M)² m / (c² r²) about body 0, which gives the precession of general relativity.
    j2, radius: those of body 0, which is then flattened along z.

    It is a `System` with these keywords, so it has `bind`, and your own H can call it. Its methods take any leading axes, such as
    times or members.
    """

    def __init__(self, g: float, masses: ArrayLike, *, c: float | None = None, j2: float | None = None, radius: float | None = None) -> None:
        super().__init__(system(gravity).function)
        vars(self).update(vars(self.bind(g=g, masses=masses, c=c, j2=j2, radius=radius)))

    def bind(self, /, **parameters: Any) -> Self:  # noqa: ANN401
        if "masses" in parameters:
            inertial, true = _compiled.Gravity(1.0, times(parameters["masses"], "masses").tolist()).masses()
            parameters |= {"masses": inertial, "massive": slice(len(np.trim_zeros(true, "b")))}
        parameters |= {name: real(name, parameters[name]) for name in ("g", "c", "j2", "radius") if parameters.get(name) is not None}
        bound = _as(type(self), super().bind(**parameters))
        if bound.parameters["j2"] is not None and bound.parameters["radius"] is None:
            raise TypeError("`j2` needs the `radius` of body 0")
        return bound

    @property
    def g(self) -> float:
        """The constant of gravity."""
        return float(self.parameters["g"])

    @property
    def masses(self) -> Array:
        """The m of p = m v. For a massless body that is a power of two, about 10⁻⁶⁰ of the largest."""
        return np.asarray(self.parameters["masses"])

    @property
    def true_masses(self) -> Array:
        """The masses, with 0 for the massless."""
        return np.array(_compiled.Gravity(self.g, self.masses.tolist()).masses()[1])

    def state(self, positions: ArrayLike, velocities: ArrayLike) -> tuple[Array, Array]:
        """The p and q of bodies with these positions and velocities."""
        return self._block("velocities", velocities) * self.masses[:, None], self._block("positions", positions)

    def velocities(self, p: ArrayLike) -> Array:
        """The velocity of each body."""
        return self._block("p", p) / self.masses[:, None]

    def state_from_elements(self, orbits: Elements, *, jacobi: bool = False) -> tuple[Array, Array]:
        """The p and q in which bodies 1, 2, … have these `orbits`, along their last axis, and the centre of mass rests at the origin.

        Each orbit is about body 0, or with `jacobi` about the centre of mass of all bodies before it.
        """
        rows = np.atleast_2d(orbits.to_array())
        if rows.shape[-2] != len(self.masses) - 1:
            raise ValueError(f"there are {len(self.masses)} masses and {rows.shape[-2]} orbits; give one for each body but the first")
        return self._split(self._native().state_from_elements(rows.reshape(-1), bool(jacobi)), rows.shape[:-2])

    def elements(self, p: ArrayLike, q: ArrayLike, *, jacobi: bool = False) -> Elements:
        """The other way round: the osculating elements of bodies 1, 2, …."""
        rows = self._joined(p, q)
        found = self._native().elements(rows.reshape(-1), bool(jacobi))
        return Elements.from_array(found.reshape(*rows.shape[:-3], len(self.masses) - 1, 6))

    def centred(self, p: ArrayLike, q: ArrayLike) -> tuple[Array, Array]:
        """The same state as it is seen from its centre of mass."""
        rows = self._joined(p, q)
        return self._split(self._native().centred(rows.reshape(-1)), rows.shape[:-3])

    def with_bodies(self, p: ArrayLike, q: ArrayLike, masses: ArrayLike, orbits: Elements) -> tuple[Self, Array, Array]:
        """This system, p and q with more bodies, which have these `masses` and heliocentric `orbits`."""
        masses, (p, q) = reals("masses", masses), (self._block("p", p), self._block("q", q))
        x, w = np.atleast_2d(*orbits.to_cartesian(self.g * (self.masses[0] + masses)))
        if p.ndim > 2 or q.ndim > 2 or x.ndim > 2:
            raise ValueError("`with_bodies` takes one state and a flat list of orbits; for members, use `state_from_elements`")
        v, more = self.velocities(p), self.bind(masses=np.concatenate([self.true_masses, np.broadcast_to(masses, len(x))]))
        return more, *more.state(np.concatenate([q, q[0] + x]), np.concatenate([v, v[0] + w]))

    def _native(self) -> _compiled.Gravity:
        c, j2, radius = map(self.parameters.get, ("c", "j2", "radius"))
        return _compiled.Gravity(self.g, self.true_masses.tolist(), c, None if j2 is None or radius is None else (j2, radius))

    def _block(self, name: str, given: ArrayLike) -> Array:
        if (array := vectors(name, given)).shape[-2:-1] != self.masses.shape:
            raise ValueError(f"there are {len(self.masses)} masses, and `{name}` has the shape {array.shape}; give a row for each")
        return array

    def _joined(self, p: ArrayLike, q: ArrayLike) -> Array:
        return np.ascontiguousarray(np.stack(np.broadcast_arrays(self._block("p", p), self._block("q", q)), axis=-3))

    def _split(self, rows: Array, leading: tuple[int, ...]) -> tuple[Array, Array]:
        p, q = np.moveaxis(rows.reshape(*leading, 2, len(self.masses), 3), -3, 0)
        return p, q

    def __copy__(self) -> Self:
        return _as(type(self), self)

    def __reduce__(self) -> tuple[object, ...]:
        return _as, (type(self), _as(System, self))


def _as(kind: type[_Kind], other: System) -> _Kind:
    """A system of this `kind`, with all that the `other` has."""
    own = object.__new__(kind)
    vars(own).update(vars(other))
    return own


def solar_system(*, relativity: bool = False) -> tuple[Gravity, Array, Array]:
    """The Sun and the eight planets at J2000, with their p and q about their centre of mass, from JPL's ephemeris DE421.

    The units are au, days and solar masses, and the xy plane is the ecliptic of J2000. Each planet includes its moons.
    """
    return _planets(only_giants=False, c=_compiled.SPEED_OF_LIGHT if relativity else None)


def giant_planets() -> tuple[Gravity, Array, Array]:
    """The same with Jupiter, Saturn, Uranus and Neptune alone. Body 0 is the Sun and the inner planets, at their centre of mass."""
    return _planets(only_giants=True, c=None)


def _planets(*, only_giants: bool, c: float | None) -> tuple[Gravity, Array, Array]:
    masses, (p, q) = _compiled.planets(only_giants)
    return Gravity(_compiled.G, masses, c=c), p.reshape(-1, 3), q.reshape(-1, 3)
