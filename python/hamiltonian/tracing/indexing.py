"""Reading and writing `a[key]`, by NumPy's rules."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .formula import (
    SMALL_ARRAY,
    At,
    Axis,
    Formula,
    Holder,
    broadcast,
    common_kind,
    constant,
    elementwise,
    indices,
    is_traced,
    length,
    lift,
    origins_of,
    require_few,
)
from .sums import Masked
from .trace import Entry, Index, apply, choose, current, joined, refusal

WHOLE = slice(None)


def _items(key: object, shape: tuple[Axis, ...]) -> list[Any]:
    """The key as None, integers, slices and formulas, which together cover every axis."""
    items: list[Any] = []
    for item in key if isinstance(key, tuple) else (key,):
        if isinstance(item, Holder | Formula) or is_traced(item):
            items.append(lift(item))
        elif isinstance(item, list | tuple | range | np.ndarray | bool | np.bool_):
            items.extend(_arrays(np.asarray(item)))
        elif item is None or item is Ellipsis or isinstance(item, slice):
            items.append(item)
        elif hasattr(item, "__index__"):
            items.append(operator.index(item))
        else:
            raise IndexError(f"only integers, slices, `...`, `None` and arrays of integers or booleans are valid indices, not {item!r}")
    free = len(shape) - sum(_width(item) for item in items)
    if free < 0:
        raise IndexError(f"too many indices for an array of {len(shape)} dimensions")
    at = next((k for k, item in enumerate(items) if item is Ellipsis), len(items))
    items[at : at + 1] = [WHOLE] * free if free or at == len(items) else [Ellipsis]
    return _checked(items, shape)


class _Nonzero:
    """The indices along one axis at which a plain mask holds, and the length of that axis."""

    def __init__(self, places: np.ndarray, n: int) -> None:
        self.places, self.n = places, n


def _arrays(array: np.ndarray) -> list[Any]:
    if array.dtype == bool and array.ndim:
        return [_Nonzero(places, n) for places, n in zip(array.nonzero(), array.shape, strict=True)]
    if array.dtype.kind not in "iu" and array.size:
        raise IndexError("arrays used as indices must be of integer (or boolean) type")
    return [array.astype(np.int64) if array.ndim else int(array)]


def _width(item: object) -> int:
    """The number of axes that an item of a key reads."""
    return 0 if item is None or item is Ellipsis else item.ndim if _is_mask(item) else 1  # type: ignore[attr-defined]


def _is_mask(item: object) -> bool:
    return isinstance(item, Formula) and item.kind == "b"


def _checked(items: list[Any], shape: tuple[Axis, ...]) -> list[Any]:
    """The same with every index in range and counted from the start."""
    checked, axis = [], 0
    for item in items:
        if isinstance(item, _Nonzero):
            if item.n != length(shape[axis]):
                raise IndexError(f"boolean index of length {item.n} did not match axis {axis} with size {shape[axis]}")
            item = item.places
        if isinstance(item, int | np.ndarray):
            n = length(shape[axis])
            outside = [i for i in ((item,) if isinstance(item, int) else (item.min(initial=0), item.max(initial=-1))) if not -n <= i < n]
            if outside:
                raise IndexError(f"index {outside[0]} is out of bounds for axis {axis} with size {n}")
            item = item % n if isinstance(item, int) else constant(item % max(n, 1))
        elif _is_mask(item):
            if item.shape != shape[axis : axis + item.ndim]:
                raise IndexError(f"boolean index of shape {item.sizes} did not match the array from axis {axis} on")
        elif isinstance(item, Formula) and (item.bounds is None or item.bounds[0] < 0 or item.bounds[1] >= length(shape[axis])):
            remedy = "choose between values with `np.where`, or interpolate with a `Table`"
            raise refusal(f"an index must be an integer in range that reads neither the state nor a real; {remedy}", item.origins)
        checked.append(item)
        axis += _width(item)
    return checked


def _range(item: slice, axis: Axis) -> range:
    return range(*item.indices(length(axis)))


def _is_whole(item: object) -> bool:
    return isinstance(item, slice) and item.start is item.stop is item.step is None


def _places(items: list[Any], shape: tuple[Axis, ...]) -> tuple[tuple[Axis, ...], Callable[[At], At]]:
    """The shape of what the items select, and for each index of that the index in the whole."""
    arrays = [item for item in items if isinstance(item, Formula)]
    if any(map(_is_mask, arrays)) and len(arrays) > 1:
        raise refusal("a traced mask must be the only array in its index; use `np.where`", joined(item.origins for item in arrays))
    joint = broadcast([[Masked(item, item.origins)] if _is_mask(item) else item.shape for item in arrays])
    # The axes of the index arrays stand in their place if those are neighbours, and else first.
    advanced = [k for k, item in enumerate(items) if arrays and isinstance(item, int | Formula)]
    home = advanced[0] if advanced and advanced[-1] - advanced[0] == len(advanced) - 1 else 0
    result: list[Axis] = []
    # For each axis of the whole: its item, the axis of the result that it follows, and which of a mask's axes it is.
    sources: list[tuple[Any, int, int]] = []
    start = 0
    for k, item in enumerate(items):
        if k == home:
            start = len(result)
            result.extend(joint)
        axis = len(sources)
        steps = _range(item, shape[axis]) if isinstance(item, slice) and not _is_whole(item) else item
        sources.extend((steps, len(result), own) for own in range(_width(item)))
        if item is None or isinstance(item, slice):
            result.append(1 if item is None else len(steps) if isinstance(steps, range) else shape[axis])

    def index(at: At, item: object, axis: int, own: int) -> object:
        if isinstance(item, slice):
            return at[axis]
        if isinstance(item, range):
            return item.start + item.step * at[axis]
        if isinstance(item, Formula):
            return at[start][own] if item.kind == "b" else item.spread(at[start : start + len(joint)])
        return item

    return tuple(result), lambda at: tuple([index(at, *source) for source in sources])


def read(array: Formula, key: object) -> Formula:
    """`array[key]`."""
    items = _items(key, array.shape)
    return array.rearranged(*_places(items, array.shape), origins_of(items))


class Patched(Formula):
    """An array with other entries at some known indices. A Python loop of assignments makes one of these, and not a chain."""

    def __init__(self, array: Formula, entries: dict[At, Entry], value: Formula) -> None:
        self.base: Formula = array.base if isinstance(array, Patched) else array
        self.patches: dict[At, Entry] = array.patches | entries if isinstance(array, Patched) else entries
        super().__init__(array.shape, self._patched, joined([array.origins, value.origins]), common_kind([array]))

    def _patched(self, at: At) -> Entry:
        if all(isinstance(i, int) for i in at):
            return self.patches[at] if at in self.patches else self.base.at(at)
        near = [own for own in self.patches if all(i == k or not isinstance(i, int) for i, k in zip(at, own, strict=True))]
        require_few(len(near), self.origins)
        entry = self.base.at(at)
        for own in near:
            is_here = _all([apply("equal", i, k) for i, k in zip(at, own, strict=True)])
            entry = apply("select", is_here, self.patches[own], entry)
        return entry


def _all(conditions: list[Entry]) -> Entry:
    return functools.reduce(functools.partial(apply, "and"), conditions, True)


def written(array: Formula, key: object, value: object) -> Formula:
    """The array after `array[key] = value`."""
    items, new = _items(key, array.shape), lift(value)
    if array.kind == "i" or array.kind == "b" and new.kind != "b":
        raise refusal("this array does not hold reals; make it with `dtype=float`", array.origins)
    arrays = [item for item in items if isinstance(item, Formula)]
    if any(map(_is_mask, arrays)):
        if new.ndim or not _is_mask(items[0]) or not all(map(_is_whole, items[1:])):
            raise refusal("only one number can be assigned through a traced mask; use `np.where`", origins_of(items))
        mask = read(items[0], (..., *[None] * (len(items) - 1)))
        return elementwise(functools.partial(apply, "select"), mask, new, array, kind=array.kind)
    shape, source = _places(items, array.shape)
    new = _fitted(new, shape)
    size = math.prod(map(length, shape))
    if any(item.origins != frozenset() for item in arrays) or arrays and size > SMALL_ARRAY:
        if len(arrays) == len(items) == 2 and new.ndim == 0 and _is_diagonal(key, array):
            return with_diagonal(array, new)
        remedy = "assign to slices, or use `np.where`"
        raise refusal(
            f"an assignment through a long list of indices cannot be traced; {remedy}", origins_of(items) or origins_of([array, new])
        )
    if arrays or size <= current().short ** 2:
        return Patched(array, {source(at): new.spread(at) for at in indices([length(n) for n in shape])}, new)
    return _with_block(array, items, new)


def _fitted(value: Formula, shape: tuple[Axis, ...]) -> Formula:
    while value.ndim > len(shape) and value.shape[0] == 1:
        value = read(value, 0)
    if broadcast([shape, value.shape]) != shape:
        raise ValueError(f"could not broadcast input array from shape {value.sizes} into shape {shape}")
    return value


def _is_diagonal(key: Any, array: Formula) -> bool:  # noqa: ANN401
    return isinstance(key, tuple) and not is_traced(key) and all(np.array_equal(item, range(min(array.sizes))) for item in key)


def with_diagonal(array: Formula, value: Formula) -> Formula:
    """A matrix with a number, or a vector, on its diagonal."""
    value = _fitted(value, (min(array.sizes),))

    def entry(at: At) -> Entry:
        i = apply("confine", at[0], min(array.sizes) - 1)
        return choose(apply("equal", *at), lambda: value.spread((i,)), lambda: array.at(at))

    return Formula(array.shape, entry, joined([array.origins, value.origins]), common_kind([array]))


def _with_block(array: Formula, items: list[Any], value: Formula) -> Formula:
    """The array with a value in a block that integers and slices select."""

    def entry(at: At) -> Entry:
        inside: list[Entry] = []
        place: list[Index] = []
        axes = iter(zip(at, array.shape, strict=True))
        for item in items:
            if item is None:
                place.append(0)
            elif item is not Ellipsis:
                i, axis = next(axes)
                steps = range(item, item + 1) if isinstance(item, int) else _range(item, axis)
                offset, stride = (i - steps.start) * (1 if steps.step > 0 else -1), abs(steps.step)
                last = stride * (len(steps) - 1)
                inside += [apply("at_most", 0, offset), apply("at_most", offset, last), stride == 1 or apply("equal", offset % stride, 0)]
                place += [apply("confine", offset, last) // stride] if isinstance(item, slice) else []
        return choose(_all(inside), lambda: value.spread(tuple(place)), lambda: array.at(at))

    return Formula(array.shape, entry, joined([array.origins, value.origins]), common_kind([array]))
