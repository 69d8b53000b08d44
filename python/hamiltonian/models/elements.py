"""Kepler orbits by their elements."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs import Array, reals
from . import _compiled


def vectors(name: str, given: ArrayLike) -> Array:
    """Finite numbers, with x, y and z along the last axis."""
    if (array := reals(name, given)).shape[-1:] != (3,):
        raise ValueError(f"`{name}` has the shape {array.shape}; give x, y and z along its last axis")
    return array


def _rows(*columns: Array) -> Array:
    """These side by side along a new last axis."""
    return np.ascontiguousarray(np.stack(np.broadcast_arrays(*columns), axis=-1))


@dataclasses.dataclass(frozen=True)
class Elements:
    """The elements of one Kepler orbit, or arrays of them that broadcast. Angles are in radians, and the plane of reference is xy.

    a, e: the semi-major axis and the eccentricity. A hyperbola has a < 0 and e > 1.
    inclination: beyond π/2 the orbit is retrograde.
    node, periapsis: the longitude of the ascending node, and the argument of periapsis, which counts from there.
    mean_anomaly: E − e sin E, or e sinh E − E for a hyperbola.
    """

    a: Any
    e: Any = 0.0
    inclination: Any = 0.0
    node: Any = 0.0
    periapsis: Any = 0.0
    mean_anomaly: Any = 0.0

    def to_cartesian(self, gm: ArrayLike) -> tuple[Array, Array]:
        """The position and the velocity relative to the centre, where `gm` is G times the sum of both masses."""
        rows = _rows(reals("gm", gm), *np.moveaxis(self.to_array(), -1, 0))
        found = _compiled.to_cartesian(rows.reshape(-1)).reshape(*rows.shape[:-1], 6)
        return found[..., :3], found[..., 3:]

    @staticmethod
    def from_cartesian(gm: ArrayLike, position: ArrayLike, velocity: ArrayLike) -> "Elements":
        """The other way round. An orbit in the xy plane has its node on x, and a circle its periapsis at the node."""
        q, v = (np.moveaxis(own, -1, 0) for own in (vectors("position", position), vectors("velocity", velocity)))
        rows = _rows(reals("gm", gm), *q, *v)
        return Elements.from_array(_compiled.from_cartesian(rows.reshape(-1)).reshape(*rows.shape[:-1], 6))

    def to_array(self) -> Array:
        """One array, with the six elements along its last axis."""
        return _rows(*(reals(name, value) for name, value in vars(self).items()))

    @staticmethod
    def from_array(array: Array) -> "Elements":
        """The other way round."""
        return Elements(*np.moveaxis(array, -1, 0))

    def __getitem__(self, index: Any) -> "Elements":  # noqa: ANN401
        """Those of some of the orbits."""
        return Elements(*(own[index] for own in np.moveaxis(self.to_array(), -1, 0)))
