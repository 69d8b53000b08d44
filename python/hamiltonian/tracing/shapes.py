"""NumPy's functions that make, move, join and choose entries. Their arguments have NumPy's names."""

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from . import ufuncs
from .formula import (
    At,
    Formula,
    Kind,
    broadcast,
    common_kind,
    elementwise,
    flat_index,
    length,
    lift,
    origins_of,
    replaced,
    require_few,
    stacked,
)
from .indexing import WHOLE, read
from .trace import Entry, Index, Origins, apply, choose, joined, refusal

# Anything that NumPy takes for an array, for an integer or for a shape.
Like: TypeAlias = Any
Handler = TypeVar("Handler", bound=Callable[..., object])

HANDLERS: dict[object, Callable[..., object]] = {}


def implements(*functions: object) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return register


def integers(value: Like) -> tuple[int, ...]:
    """One integer or several."""
    return tuple(map(operator.index, value if np.iterable(value) else [value]))


def along(array: Formula, axis: int, key: object) -> Formula:
    return read(array, (*[WHOLE] * axis, key))


def with_axis(a: Like, axis: Like) -> tuple[Formula, int]:
    """An array and an axis of it. Without one, the array is flattened."""
    array = ravel(a) if axis is None else lift(a)
    return array, normalize_axis_index(operator.index(0 if axis is None else axis), array.ndim)


HANDLERS[np.shape] = lambda a: lift(a).sizes
HANDLERS[np.ndim] = lambda a: lift(a).ndim
HANDLERS[np.size] = lambda a, axis=None: math.prod(lift(a).sizes) if axis is None else length(lift(a).shape[axis])
HANDLERS[np.copy] = HANDLERS[np.real] = lift


@implements(np.reshape)
def reshape(a: Like, shape: Like) -> Formula:
    array = lift(a)
    old = array.sizes
    new = np.broadcast_to(0, old).reshape(integers(shape)).shape

    def source(at: At) -> At:
        flat, places = flat_index(at, new), []
        for n in reversed(old[1:]):
            places.append(flat - n * (flat // n))
            flat = flat // n
        return (flat, *reversed(places)) if old else ()

    return array if new == old else array.rearranged(new, source)


@implements(np.ravel)
def ravel(a: Like) -> Formula:
    return reshape(a, -1)


@implements(np.transpose)
def transpose(a: Like, axes: Like = None) -> Formula:
    array = lift(a)
    order = normalize_axis_tuple(range(array.ndim)[::-1] if axes is None else axes, array.ndim)
    if len(order) != array.ndim:
        raise ValueError("axes don't match array")
    return array.rearranged([array.shape[k] for k in order], lambda at: tuple(at[order.index(k)] for k in range(array.ndim)))


@implements(np.moveaxis)
def moveaxis(a: Like, source: Like, destination: Like) -> Formula:
    array = lift(a)
    # The lengths of this empty array are the numbers of its axes.
    return transpose(array, np.moveaxis(np.empty(range(array.ndim)), source, destination).shape)


@implements(np.swapaxes)
def swapaxes(a: Like, axis1: int, axis2: int) -> Formula:
    array = lift(a)
    return transpose(array, np.empty(range(array.ndim)).swapaxes(axis1, axis2).shape)


@implements(np.expand_dims)
def expand_dims(a: Like, axis: Like) -> Formula:
    array = lift(a)
    ndim = array.ndim + len(integers(axis))
    return read(array, tuple(None if k in normalize_axis_tuple(axis, ndim) else WHOLE for k in range(ndim)))


@implements(np.squeeze)
def squeeze(a: Like, axis: Like = None) -> Formula:
    return reshape(a, np.broadcast_to(0, lift(a).sizes).squeeze(axis).shape)


def at_least(ndim: int, a: Like) -> Formula:
    array = lift(a)
    return read(array, (None,) * (ndim - array.ndim))


HANDLERS[np.atleast_1d] = lambda a: at_least(1, a)
HANDLERS[np.atleast_2d] = lambda a: at_least(2, a)


@implements(np.broadcast_to)
def broadcast_to(array: Like, shape: Like) -> Formula:
    own = lift(array)
    return Formula(np.broadcast_to(np.broadcast_to(0, own.sizes), integers(shape)).shape, own.spread, own.origins, own.kind)


@implements(np.flip)
def flip(m: Like, axis: Like = None) -> Formula:
    array = lift(m)
    axes = normalize_axis_tuple(range(array.ndim) if axis is None else axis, array.ndim)
    return read(array, tuple(slice(None, None, -1) if k in axes else WHOLE for k in range(array.ndim)))


def _reindexed(array: Formula, axis: int, count: int, source: Callable[[Index], Index]) -> Formula:
    return array.rearranged(replaced(array.shape, axis, count), lambda at: replaced(at, axis, source(at[axis])))


def _wrapped(array: Formula, axis: int, count: int, shift: int) -> Formula:
    """So many entries of the periodic array, moved forwards by a shift."""
    n = length(array.shape[axis])
    return _reindexed(array, axis, count, lambda i: (i + -shift % n) % n)


@implements(np.roll)
def roll(a: Like, shift: Like, axis: Like = None) -> Formula:
    array = lift(a)
    if axis is None:
        return reshape(roll(ravel(array), shift, 0), array.sizes)
    for by, own in np.broadcast(integers(shift), normalize_axis_tuple(axis, array.ndim, allow_duplicate=True)):
        array = _wrapped(array, int(own), length(array.shape[own]), int(by))
    return array


@implements(np.tile)
def tile(A: Like, reps: Like) -> Formula:
    counts = integers(reps)
    array = at_least(len(counts), A)
    for axis, count in enumerate(counts, array.ndim - len(counts)):
        array = _wrapped(array, axis, count * length(array.shape[axis]), 0)
    return array


@implements(np.repeat)
def repeat(a: Like, repeats: Like, axis: Like = None) -> Formula:
    array, own = with_axis(a, axis)
    n, counts = length(array.shape[own]), integers(repeats)
    if len(counts) != 1 or counts[0] < 1:
        return along(array, own, np.arange(n).repeat(counts))
    return _reindexed(array, own, n * counts[0], lambda i: i // counts[0])


@implements(np.take)
def take(a: Like, indices: Like, axis: Like = None) -> Formula:
    return along(*with_axis(a, axis), indices)


@implements(np.split)
def split(ary: Like, indices_or_sections: Like, axis: int = 0) -> list[Formula]:
    array, own = with_axis(ary, axis)
    parts = np.split(np.arange(length(array.shape[own])), indices_or_sections)
    return [along(array, own, slice(part[0], part[-1] + 1) if part.size else slice(0)) for part in parts]


@implements(np.stack)
def stack(arrays: Like, axis: int = 0) -> Formula:
    parts = [lift(part) for part in arrays]
    return stacked(parts, normalize_axis_index(axis, parts[0].ndim + 1))


@implements(np.concatenate)
def concatenate(arrays: Like, axis: Like = 0) -> Formula:
    parts = [with_axis(part, axis)[0] for part in arrays]
    _, own = with_axis(parts[0], axis)
    if len({(part.ndim, replaced(part.shape, own)) for part in parts}) > 1:
        raise ValueError(f"arrays of the shapes {[part.sizes for part in parts]} cannot be joined along axis {own}")
    shape, origins = parts[0].shape, joined(part.origins for part in parts)
    parts = [part for part in parts if length(part.shape[own])]
    starts = [0, *itertools.accumulate(length(part.shape[own]) for part in parts)]

    def within(k: int, at: At) -> Entry:
        return parts[k].at(replaced(at, own, apply("confine", at[own] - starts[k], starts[k + 1] - starts[k] - 1)))

    def beyond(k: int, at: At) -> Entry:
        is_here = k + 1 == len(parts) or apply("less", at[own], starts[k + 1])
        return choose(is_here, lambda: within(k, at), lambda: beyond(k + 1, at))

    def entry(at: At) -> Entry:
        if isinstance(at[own], int):
            return within(bisect.bisect(starts, at[own]) - 1, at)
        require_few(len(parts), origins)
        return beyond(0, at)

    return Formula(replaced(shape, own, starts[-1]), entry, origins, common_kind(parts))


@implements(np.hstack)
def hstack(tup: Like) -> Formula:
    parts = [at_least(1, part) for part in tup]
    return concatenate(parts, min(parts[0].ndim - 1, 1))


HANDLERS[np.vstack] = lambda tup: concatenate([at_least(2, part) for part in tup])
HANDLERS[np.column_stack] = lambda tup: concatenate([part if part.ndim > 1 else reshape(part, (-1, 1)) for part in map(lift, tup)], 1)
HANDLERS[np.append] = lambda arr, values, axis=None: concatenate([arr, values], axis)


def _slab(array: Formula, axis: int, count: int, value: Like) -> Formula:
    """So many layers of a value, to be joined to an array."""
    own = lift(value)
    return Formula(replaced(array.shape, axis, count), own.spread, own.origins, own.kind)


@implements(np.pad)
def pad(array: Like, pad_width: Like, mode: str = "constant", constant_values: Like = 0.0) -> Formula:
    result = lift(array)
    if mode not in ("constant", "edge", "wrap") or np.min(pad_width) < 0:
        raise ufuncs.unknown(f"pad with the mode {mode!r} and the widths {pad_width}", result)
    values = broadcast_to(constant_values, (result.ndim, 2))
    for axis, widths in enumerate(np.broadcast_to(pad_width, (result.ndim, 2)).tolist()):
        n = length(result.shape[axis])
        if mode == "wrap":
            result = _wrapped(result, axis, n + sum(widths), widths[0])
            continue
        ends = [along(result, axis, slice(k, k + 1)) for k in (0, n - 1)] if mode == "edge" else [read(values, (axis, k)) for k in (0, 1)]
        before, after = (_slab(result, axis, width, end) for width, end in zip(widths, ends, strict=True))
        result = concatenate([before, result, after], axis)
    return result


@implements(np.diff)
def diff(a: Like, n: Like = 1, axis: int = -1, prepend: Like = None, append: Like = None) -> Formula:
    array, own = with_axis(a, axis)
    if operator.index(n) and (prepend is not None or append is not None):
        parts = [lift(part) for part in (prepend, array, append) if part is not None]
        array = concatenate([part if part.ndim else _slab(array, own, 1, part) for part in parts], own)
    for _ in range(n):
        array = ufuncs.call(
            "not_equal" if array.kind == "b" else "subtract", along(array, own, slice(1, None)), along(array, own, slice(-1))
        )
    return array


@implements(np.where)
def where(condition: Like, x: Like = None, y: Like = None) -> Formula:
    if x is None or y is None:
        raise refusal("the places where a condition holds change along a run; write `np.where(condition, a, b)`", origins_of(condition))
    return elementwise(functools.partial(apply, "select"), condition, x, y, kind=common_kind([lift(x), lift(y)]))


@implements(np.select)
def select(condlist: Like, choicelist: Like, default: Like = 0.0) -> Formula:
    result = lift(default)
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = where(condition, choice, result)
    return result


@implements(np.clip)
def clip(a: Like, a_min: Like = None, a_max: Like = None, min: Like = None, max: Like = None) -> Formula:
    result = lift(a)
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        result = result if bound is None else ufuncs.call(name, result, bound)
    return result


@implements(np.round, np.around)
def rounded(a: Like, decimals: Like = 0) -> Formula:
    scale = 10.0 ** operator.index(decimals)
    return ufuncs.call("divide", ufuncs.call("rint", ufuncs.call("multiply", a, scale)), scale)


@implements(np.linspace)
def linspace(start: Like, stop: Like, num: Like = 50, endpoint: bool = True) -> Formula:
    fractions = np.linspace(0, 1, operator.index(num), endpoint)
    return ufuncs.call(
        "add",
        start,
        ufuncs.call("multiply", ufuncs.call("subtract", stop, start), fractions.reshape(-1, *[1] * max(lift(start).ndim, lift(stop).ndim))),
    )


HANDLERS[np.sinc] = lambda x: elementwise(lambda entry: apply("sinc", apply("mul", math.pi, entry)), x)
HANDLERS[np.i0] = lambda x: ufuncs.call("i0", x)


def filled(shape: Sequence[Any], value: Like, origins: Origins) -> Formula:
    own = lift(value)
    if broadcast([shape, own.shape]) != tuple(shape):
        raise ValueError(f"could not broadcast input array from shape {own.sizes} into shape {shape}")
    return Formula(shape, own.spread, joined([own.origins, origins]), common_kind([own]))


@implements(np.full_like)
def full_like(a: Like, fill_value: Like) -> Formula:
    array = lift(a)
    if array.kind == "i":
        raise ufuncs.unknown("an array of integers", array)
    return filled(
        array.shape, ufuncs.call(*(("not_equal", fill_value, 0) if array.kind == "b" else ("positive", fill_value))), array.origins
    )


HANDLERS[np.zeros_like] = HANDLERS[np.empty_like] = lambda a: full_like(a, 0.0)
HANDLERS[np.ones_like] = lambda a: full_like(a, 1.0)


def band(test: str, rows: int, columns: int, k: Like, origins: Origins, kind: Kind = "b") -> Formula:
    """The matrix of a comparison between j and i + k."""
    shift = operator.index(k)
    return Formula((rows, columns), lambda at: apply(test, at[1], at[0] + shift), origins, kind)


def _triangle(test: str, m: Like, k: Like, *, keep: bool) -> Formula:
    array = lift(m)
    array = broadcast_to(array, array.sizes * 2) if array.ndim == 1 else array
    rows, columns = array.sizes[-2:]
    mask, zero = band(test, rows, columns, k, frozenset()), False if array.kind == "b" else 0.0
    return where(mask, array, zero) if keep else where(mask, zero, array)


HANDLERS[np.tril] = lambda m, k=0: _triangle("at_most", m, k, keep=True)
HANDLERS[np.triu] = lambda m, k=0: _triangle("less", m, k, keep=False)


@implements(np.diagonal)
def diagonal(a: Like, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Formula:
    array = moveaxis(a, (axis1, axis2), (-2, -1))
    down, right = max(-operator.index(offset), 0), max(operator.index(offset), 0)
    count = max(min(length(array.shape[-2]) - down, length(array.shape[-1]) - right), 0)
    return array.rearranged((*array.shape[:-2], count), lambda at: (*at[:-1], at[-1] + down, at[-1] + right))


@implements(np.diag)
def diag(v: Like, k: int = 0) -> Formula:
    array, shift = lift(v), operator.index(k)
    if array.ndim != 1:
        return diagonal(array, shift)
    n = array.sizes[0]
    values = array.rearranged((n + abs(shift),) * 2, lambda at: (apply("confine", at[shift < 0], n - 1),))
    return where(band("equal", n + abs(shift), n + abs(shift), shift, frozenset()), values, 0.0)
