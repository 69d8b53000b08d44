"""An array as a shape and a function from an index to an entry. Whoever asks for an entry gives an index that is in range."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .trace import Entry, Index, Irregular, Origins, apply, choose, current, joined, refusal, require_room

# One index for each axis. That of a `Selection` is a tuple.
At: TypeAlias = tuple[Any, ...]
# Reals, integers or conditions.
Kind: TypeAlias = Literal["f", "i", "b"]

CONSTANT: Origins = frozenset()
# The most entries that an unknown index chooses between, and that are worked out as soon as their array is made.
MOST_CHOICES = 16
SMALL_ARRAY = 512


class Selection:
    """An axis that can be summed over but not counted along, as that of `r[r < 1]`."""

    origins: Origins = None

    def total(self, term: Callable[[At], Entry]) -> Entry:
        raise NotImplementedError

    def refusal(self) -> Exception:
        remedy = "combine it entry by entry with arrays over the same pairs or the same mask, and then sum it"
        return refusal(
            f"this array runs over pairs or over what a mask selects, so its entries have no fixed places; {remedy}", self.origins
        )


Axis: TypeAlias = int | Selection


class Formula:
    """A traced array that never changes. A small one is worked out at once, so that a Python loop nests no calls."""

    def __init__(self, shape: Sequence[Axis], entry: Callable[[At], Entry], origins: Origins, kind: Kind = "f") -> None:
        self.shape = tuple(shape)
        self.origins = origins
        self.kind = kind
        self.trace = current()
        # The least and the greatest entry of an array of integers.
        self.bounds: tuple[int, int] | None = None
        self._entry = entry
        self._known: dict[At, Entry] = {}
        sizes = [n for n in self.shape if isinstance(n, int)]
        size = math.prod(sizes)
        self.trace.largest = max(self.trace.largest, size)
        if len(sizes) == self.ndim and size <= SMALL_ARRAY and max(sizes, default=0) <= self.trace.short:
            self._known = {at: entry(at) for at in indices(sizes)}
            require_room()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The shape, for an operation that counts along every axis."""
        return tuple(length(axis) for axis in self.shape)

    def at(self, at: At) -> Entry:
        if at not in self._known:
            self._known[at] = self._entry(at)
        return self._known[at]

    def spread(self, at: At) -> Entry:
        """The entry at an index of an array that this one is broadcast to."""
        return self.at(tuple([0 if n == 1 else i for n, i in zip(self.shape, at[len(at) - self.ndim :], strict=True)]))

    def entries(self) -> list[Entry]:
        """All, in C order."""
        return [self.at(at) for at in indices(self.sizes)]

    def rearranged(self, shape: Sequence[Axis], source: Callable[[At], At], origins: Origins = CONSTANT) -> "Formula":
        """The array that has at each index what this one has at its `source`."""
        result = Formula(shape, lambda at: self.at(source(at)), joined([self.origins, origins]), self.kind)
        result.bounds = self.bounds
        return result


class Holder:
    """What holds a formula for the user."""

    @property
    def formula(self) -> Formula:
        raise NotImplementedError


def length(axis: Axis) -> int:
    if isinstance(axis, Selection):
        raise axis.refusal()
    return axis


def indices(sizes: Sequence[int]) -> Iterator[At]:
    return itertools.product(*map(range, sizes))


def flat_index(at: At, sizes: Sequence[int]) -> Index:
    flat: Index = 0
    for i, n in zip(at, sizes, strict=True):
        flat = flat * n + i
    return flat


def replaced(at: At, axis: int, *new: object) -> At:
    """A tuple with any number of items in the place of one."""
    return (*at[:axis], *new, *at[axis + 1 :])


def broadcast(shapes: Sequence[Sequence[Axis]]) -> tuple[Axis, ...]:
    result = []
    for axes in itertools.zip_longest(*map(reversed, shapes), fillvalue=1):
        longer = {axis for axis in axes if axis != 1}
        if len(longer) > 1:
            sizes = " ".join(str(tuple(map(length, shape))) for shape in shapes)
            raise ValueError(f"operands could not be broadcast together with shapes {sizes}")
        result.append(longer.pop() if longer else 1)
    return tuple(reversed(result))


def elementwise(function: Callable[..., Entry], *operands: object, kind: Kind = "f") -> Formula:
    parts = [lift(operand) for operand in operands]
    shape = broadcast([part.shape for part in parts])
    return Formula(shape, lambda at: function(*[part.spread(at) for part in parts]), joined(part.origins for part in parts), kind)


def common_kind(parts: Sequence[Formula]) -> Kind:
    return "b" if all(part.kind == "b" for part in parts) else "f"


def require_few(choices: int, origins: Origins) -> None:
    """Refuses to let an unknown index make many choices, or any among what might as well be a list of constants."""
    reason = "this array is built entry by entry, and read in a long loop; build it with operations on whole arrays"
    if origins and is_made(origins):
        raise refusal(reason, origins)
    if choices > MOST_CHOICES:
        raise refusal(reason, origins, Irregular)


def is_made(origins: Origins) -> bool:
    """Whether a value depends on no keyword."""
    return origins is not None and all(origin.startswith("@") for origin in origins)


def pick(i: Index, count: int, entry: Callable[[int], Entry], origins: Origins) -> Entry:
    """`entry(i)`, for a function that needs a known index."""
    if isinstance(i, int):
        return entry(i)
    require_few(count, origins)

    def beyond(k: int) -> Entry:
        return entry(k) if k == count - 1 else choose(apply("at_most", i, k), lambda: entry(k), lambda: beyond(k + 1))

    return beyond(0)


def stacked(parts: Sequence[Formula], axis: int = 0) -> Formula:
    shape, origins = parts[0].shape, joined(part.origins for part in parts)
    if any(part.shape != shape for part in parts):
        raise ValueError(f"all input arrays must have the same shape, and these have {sorted({part.sizes for part in parts})}")

    def entry(at: At) -> Entry:
        return pick(at[axis], len(parts), lambda k: parts[k].at(replaced(at, axis)), origins)

    return Formula((*shape[:axis], len(parts), *shape[axis:]), entry, origins, common_kind(parts))


def listed(entries: Sequence[Entry], sizes: Sequence[int], origins: Origins) -> Formula:
    """The array with these entries in C order."""
    return Formula(sizes, lambda at: pick(flat_index(at, sizes), len(entries), entries.__getitem__, origins), origins)


def formulas_in(value: object) -> Iterator[Formula]:
    """Those in a value, however it is nested."""
    if isinstance(value, Holder):
        yield value.formula
    elif isinstance(value, Formula):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from formulas_in(item)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield from formulas_in(value.tolist())


def is_traced(value: object) -> bool:
    return next(formulas_in(value), None) is not None


def origins_of(value: object) -> Origins:
    return joined(formula.origins for formula in formulas_in(value))


def lift(value: Any) -> Formula:  # noqa: ANN401
    """Anything that NumPy takes for an array, as a formula."""
    if isinstance(value, Holder | Formula):
        formula = value.formula if isinstance(value, Holder) else value
        if formula.trace is not current():
            raise refusal("this array was kept from an earlier call of the function; work it out anew in each call")
        return formula
    if isinstance(value, float):
        return Formula((), lambda _: value, CONSTANT)
    if is_traced(value):
        return lift(value.tolist()) if isinstance(value, np.ndarray) else stacked([lift(item) for item in value])
    array = np.asarray(value)
    if array.dtype.kind == "c":
        raise refusal("complex numbers cannot be traced; write the real and the imaginary part apart")
    if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind not in "biuf" or np.ma.is_masked(value):
        raise refusal(f"{value!r} is not a number, nor a plain array of numbers; give one of those")
    return constant(array)


def constant(array: NDArray[Any]) -> Formula:
    """At a known index it gives a number, and at any other an entry of a list that the system holds."""
    shape = array.shape
    kind: Kind = "b" if array.dtype == bool else "f" if array.dtype.kind == "f" else "i"
    # An axis that is only broadcast is not stored.
    data = np.array(array[tuple(slice(None if stride else 1) for stride in array.strides)], float if kind == "f" else np.int64, order="C")
    lookup: list[Callable[[At], Entry]] = []

    def entry(at: At) -> Entry:
        at = tuple(0 if n == 1 else i for n, i in zip(data.shape, at, strict=True))
        if all(isinstance(i, int) for i in at):
            value: Entry = data.item(at)
        else:
            lookup[:] = lookup or [_lookup(data)]
            value = lookup[0](at)
        return apply("less", 0, value) if kind == "b" else value

    result = Formula(shape, entry, CONSTANT, kind)
    if kind == "i" and data.size:
        result.bounds = (int(data.min()), int(data.max()))
    return result


def _lookup(data: NDArray[Any]) -> Callable[[At], Entry]:
    """How to read an array at an unknown index. One that is uniform, or that counts, needs no list."""
    trace, flat = current(), data.reshape(-1)
    first, step = flat.item(0), flat.item(1) - flat.item(0)
    if (flat == first).all():
        return lambda _: first
    if data.dtype != float and (np.diff(flat) == step).all():
        return lambda at: first + step * flat_index(at, data.shape)
    label = trace.label("array", (data.dtype.kind, flat.tobytes()), flat)
    read = trace.graph.real_at if data.dtype == float else trace.graph.integer_at
    is_symmetric = data.ndim == 2 and np.array_equal(data, data.T)

    def entry(at: At) -> Entry:
        is_upper = is_symmetric and apply("less", *at) is True
        return read(label, flat_index(at[::-1] if is_upper else at, data.shape))

    return entry
