"""What H can read besides numbers: a table of data, and the pairs of particles that are near each other."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from .tracing.array import Array
from .tracing.formula import At, Formula, Selection, elementwise, is_traced, lift, pick
from .tracing.sums import added, loop, members
from .tracing.trace import Entry, Index, apply, choose, current, refusal


def _reals(values: ArrayLike) -> np.ndarray:
    return np.array(values, float, order="C")


class Table:
    """A smooth function through data: `Table(x, y)`, which H calls as `table(x)`. The points need not be evenly spaced.

    It is the quintic spline with not-a-knot ends. Outside the range of the data it is NaN, and a run that gets there ends in an error.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        self.__setstate__(([_reals(x)], _reals(y)))

    @staticmethod
    def grid(x: ArrayLike, y: ArrayLike, values: ArrayLike) -> "Table":
        """The function of two variables that is `values[i, j]` at (`x[i]`, `y[j]`)."""
        table = object.__new__(Table)
        table.__setstate__(([_reals(x), _reals(y)], _reals(values)))
        return table

    def __getstate__(self) -> tuple[list[np.ndarray], np.ndarray]:
        return self._axes, self._values

    def __setstate__(self, state: tuple[list[np.ndarray], np.ndarray]) -> None:
        self._axes, self._values = state
        if any(axis.ndim != 1 for axis in self._axes) or self._values.shape != tuple(map(len, self._axes)):
            shapes = " and ".join(str(axis.shape) for axis in self._axes)
            raise ValueError(
                f"the table has points of shape {shapes}, and values of shape {self._values.shape}; give one value for each point"
            )
        self._spline = _native.Table(self._axes, self._values.ravel())

    def __call__(self, *point: Any) -> Any:  # noqa: ANN401
        """The value at a point, or at each of an array of them."""
        if len(point) != len(self._axes):
            raise TypeError(f"this table takes {len(self._axes)} coordinates, and got {len(point)}")
        if is_traced(point):
            trace = current()
            label = trace.label("table", self, self._spline)
            return Array(elementwise(lambda *x: trace.graph.table_at(label, x), *point))
        arrays = np.broadcast_arrays(*map(_reals, point))
        return self._spline.at([array.flatten() for array in arrays]).reshape(arrays[0].shape)[()]

    def __repr__(self) -> str:
        return f"<Table of {' × '.join(str(len(axis)) for axis in self._axes)} points>"


class Cutoff:
    """The range of a force between particles, and the `sides` of their periodic box if they have one.

    An infinite side leaves its direction open. A sum over the `pairs` costs O(N).
    """

    def __init__(self, radius: float, sides: ArrayLike | None = None) -> None:
        self._radius = float(radius)
        self._sides = None if sides is None else _reals(sides)
        self._finders: dict[int, _native.Cutoff] = {}
        self._finder(1 if self._sides is None else self._sides.size)

    @property
    def radius(self) -> float:
        """The distance below which a pair counts."""
        return self._radius

    def _box(self, dimensions: int) -> list[float]:
        sides = _reals(math.inf if self._sides is None else self._sides)
        if not 1 <= dimensions <= 3 or sides.shape not in ((), (dimensions,)):
            raise ValueError(f"the positions have {dimensions} coordinates, and the box is {sides}; give 1 to 3, and a side for each")
        return [float(side) for side in np.broadcast_to(sides, dimensions)]

    def _finder(self, dimensions: int) -> "_native.Cutoff":
        if dimensions not in self._finders:
            self._finders[dimensions] = _native.Cutoff(self._radius, self._box(dimensions))
        return self._finders[dimensions]

    def pairs(self, q: Any) -> tuple[Any, Any, Any]:  # noqa: ANN401
        """The arrays (i, j, d) of the pairs that are closer than the radius, each once.

        `q` has a row for each particle. i < j, and d leads from `q[i]` to the nearest image of `q[j]`.
        """
        shape = np.shape(q)
        if len(shape) not in (1, 2):
            raise ValueError(f"the positions have the shape {shape}; give a row for each particle")
        dimensions = math.prod(shape[1:])
        finder = self._finder(dimensions)
        if not is_traced(q):
            i, j, d = finder.pairs(_reals(q).ravel())
            return i, j, d.reshape(-1, *shape[1:])
        near = _Near(lift(q.reshape(-1, dimensions)), current().label("cutoff", (self, dimensions), finder))
        near.give(self._radius, self._box(dimensions))
        first, second = members(near, shape[0])
        return Array(first), Array(second), Array(Formula([near, *shape[1:]], near.separation, None))

    def __reduce__(self) -> tuple[object, ...]:
        return Cutoff, (self._radius, self._sides)

    def __repr__(self) -> str:
        return f"Cutoff({self._radius}{'' if self._sides is None else f', {self._sides.tolist()}'})"


class _Near(Selection):
    """The axis of those pairs: a loop over the particles, and inside it one over the candidates for their partners."""

    def __init__(self, positions: Formula, label: str) -> None:
        trace = current()
        self.graph, self.positions, self.label = trace.graph, positions, label
        if trace.role == "constraint":
            raise refusal("a constraint cannot read the pairs of a `Cutoff`; give it a list of bonds")
        count, self.dimensions = positions.sizes
        start = self.graph.place_in_q(positions.at((0, 0)))
        with trace.inside_loop(count) as i:
            places = [self.graph.place_in_q(positions.at((i, axis))) for axis in range(self.dimensions)]
        if not isinstance(start, int) or places != [start + self.dimensions * i + axis for axis in range(self.dimensions)]:
            raise refusal("`pairs` takes `q`, or rows of it that follow each other; for other points, use broadcasting and `np.where`")
        self.look_up = functools.partial(self._look_up, (label, self.dimensions, start, count))
        self.count = count

    def _look_up(self, particles: tuple[str, int, int, int], lookup: str, at: Index) -> Index:
        return self.graph.near(lookup, particles, at)

    def give(self, radius: float, sides: list[float]) -> None:
        """Gives the graph its numbers. A side of zero is open."""
        current().values[f"{self.label}.radius"] = radius
        current().values.update({f"{self.label}.sides.{axis}": side if side < math.inf else 0.0 for axis, side in enumerate(sides)})

    def separation(self, at: At) -> Entry:
        i, j = at[0]

        def along(axis: int) -> Entry:
            difference = apply("sub", self.positions.at((j, axis)), self.positions.at((i, axis)))
            return self.graph.nearest_image(difference, self.graph.parameter(f"{self.label}.sides.{axis}"))

        return pick(at[1] if at[1:] else 0, self.dimensions, along, None)

    def total(self, term: Callable[[At], Entry]) -> Entry:
        radius = self.graph.parameter(f"{self.label}.radius")

        def candidate(pair: At) -> Entry:
            d = [self.separation((pair, axis)) for axis in range(self.dimensions)]
            is_near = apply("less", added(apply("mul", x, x) for x in d), apply("simple", apply("powf", radius, 2.0)))
            return choose(is_near, lambda: term(pair), lambda: 0.0)

        def row(j: Index) -> Entry:
            return loop(self.look_up("count", j), lambda k: candidate((self.look_up("partner", self.look_up("start", j) + k), j)))

        return loop(self.look_up("particles", self.count), row)
