"""NumPy's reductions, products and linear algebra. Their arguments have NumPy's names."""

import functools
import math
import string
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from . import ufuncs
from .formula import At, Axis, Formula, broadcast, constant, indices, is_traced, length, lift, listed, origins_of, replaced, stacked
from .indexing import read
from .shapes import HANDLERS, Like, along, diagonal, expand_dims, implements, moveaxis, ravel, transpose, with_axis
from .sums import loop, require_varying, total
from .trace import Entry, apply, current, joined, refusal, require_room

# The most rows of a matrix that is inverted as a formula.
SMALL_MATRIX = 16

Combine = Callable[[Sequence[Axis], Callable[[At], Entry]], Entry]


def _axes(array: Formula, axis: Like) -> tuple[int, ...]:
    return tuple(sorted(normalize_axis_tuple(range(array.ndim) if axis is None else axis, array.ndim)))


def _reduced(combine: Combine, a: Like, axis: Like, keepdims: bool, *, is_condition: bool = False) -> Formula:
    array = lift(a)
    require_varying(array.origins)
    axes = _axes(array, axis)
    moved, kept = transpose(array, [*(k for k in range(array.ndim) if k not in axes), *axes]), array.ndim - len(axes)

    def entry(at: At) -> Entry:
        return combine(moved.shape[kept:], lambda rest: moved.at(at + rest))

    result = Formula(moved.shape[:kept], entry, array.origins, "b" if is_condition else "f")
    return expand_dims(result, axes) if keepdims else result


@implements(np.sum)
def summed(a: Like, axis: Like = None, *, keepdims: bool = False, where: Like = True) -> Formula:
    return _reduced(total, a if where is True else HANDLERS[np.where](where, a, 0.0), axis, keepdims)


def _unrolled(operation: str, start: Entry | None) -> Callable[..., Formula]:
    """A reduction that is no sum, and so has no loop."""

    def combine(axes: Sequence[Axis], term: Callable[[At], Entry]) -> Entry:
        result = start
        for at in indices([length(axis) for axis in axes]):
            result = term(at) if result is None else apply(operation, result, term(at))
            require_room()
        if result is None:
            raise ValueError(f"an empty array has no {operation}")
        return result

    return lambda a, axis=None, *, keepdims=False: _reduced(combine, a, axis, keepdims, is_condition=isinstance(start, bool))


HANDLERS[np.prod] = _unrolled("mul", 1.0)
HANDLERS[np.max] = HANDLERS[np.amax] = _unrolled("max", None)
HANDLERS[np.min] = HANDLERS[np.amin] = _unrolled("min", None)
HANDLERS[np.all] = _unrolled("and", True)
HANDLERS[np.any] = _unrolled("or", False)


@implements(np.mean)
def mean(a: Like, axis: Like = None, *, keepdims: bool = False) -> Formula:
    array = lift(a)
    return ufuncs.call("divide", summed(array, axis, keepdims=keepdims), math.prod(length(array.shape[k]) for k in _axes(array, axis)))


@implements(np.average)
def average(a: Like, axis: Like = None, weights: Like = None) -> Formula:
    if weights is None:
        return mean(a, axis)
    array, own = lift(a), lift(weights)
    if own.shape != array.shape:
        return ufuncs.call("divide", tensordot(array, own, (axis, 0)), summed(own))
    return ufuncs.call("divide", summed(ufuncs.call("multiply", array, own), axis), summed(own, axis))


@implements(np.var)
def var(a: Like, axis: Like = None, *, keepdims: bool = False) -> Formula:
    return mean(ufuncs.call("square", ufuncs.call("subtract", a, mean(a, axis, keepdims=True))), axis, keepdims=keepdims)


HANDLERS[np.std] = lambda a, axis=None, *, keepdims=False: ufuncs.call("sqrt", var(a, axis, keepdims=keepdims))
HANDLERS[np.trace] = lambda a, offset=0, axis1=0, axis2=1: summed(diagonal(a, offset, axis1, axis2), -1)


@implements(np.cumsum)
def cumsum(a: Like, axis: Like = None) -> Formula:
    """Each entry is a sum of its own, so a long one costs n²."""
    array, own = with_axis(a, axis)
    require_varying(array.origins)
    return Formula(array.sizes, lambda at: loop(at[own] + 1, lambda i: array.at(replaced(at, own, i))), array.origins)


@implements(np.linalg.norm)
def norm(x: Like, ord: Like = None, axis: Like = None, keepdims: bool = False) -> Formula:
    array = lift(x)
    is_vector = len(_axes(array, axis)) == 1
    if ord is None or ord == (2 if is_vector else "fro"):
        return ufuncs.call("sqrt", summed(ufuncs.call("square", array), axis, keepdims=keepdims))
    if is_vector and ord == 1:
        return summed(ufuncs.call("absolute", array), axis, keepdims=keepdims)
    raise ufuncs.unknown(f"norm with ord={ord}", array)


@implements(np.polyval)
def polyval(p: Like, x: Like) -> Formula:
    coefficients, result = lift(p), lift(0.0)
    for k in range(length(coefficients.shape[0])):
        result = ufuncs.call("add", ufuncs.call("multiply", result, x), read(coefficients, k))
    return result


def contracted(operands: Sequence[Formula], labels: Sequence[Sequence[Hashable]], kept: Sequence[Hashable]) -> Formula:
    """The product of the operands, each with a label for each axis, summed over the labels that are not kept."""
    axes: dict[Hashable, Axis] = {}
    for operand, own in zip(operands, labels, strict=True):
        for label, axis in zip(own, operand.shape, strict=True):
            (axes[label],) = broadcast([[axes.get(label, 1)], [axis]])
    inner, origins = [label for label in axes if label not in kept], joined(operand.origins for operand in operands)
    if inner:
        require_varying(origins)

    def term(at: At) -> Entry:
        place = dict(zip([*kept, *inner], at, strict=True))
        factors = [operand.spread(tuple(place[label] for label in own)) for operand, own in zip(operands, labels, strict=True)]
        return functools.reduce(functools.partial(apply, "mul"), factors)

    return Formula(
        [axes[label] for label in kept], lambda at: total([axes[label] for label in inner], lambda rest: term(at + rest)), origins
    )


@implements(np.einsum)
def einsum(subscripts: Like, *operands: Like) -> Formula:
    if not isinstance(subscripts, str):
        raise refusal("`einsum` needs its subscripts as a string, such as 'ij,j->i'")
    parts = [lift(operand) for operand in operands]
    # NumPy judges the subscripts.
    np.einsum(subscripts, *(np.zeros((1,) * part.ndim) for part in parts))
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")

    def labels(text: str, dots: int) -> list[Hashable]:
        before, _, after = text.partition("...")
        return [*before, *range(-dots, 0), *after]

    dots = [part.ndim - len(text.replace("...", "")) for part, text in zip(parts, inputs.split(","), strict=True)]
    output = output if arrow else "..." + "".join(sorted(letter for letter in string.ascii_letters if inputs.count(letter) == 1))
    return contracted(parts, list(map(labels, inputs.split(","), dots)), labels(output, max(dots)))


def _require_aligned(a: Formula, b: Formula, first: Sequence[int], second: Sequence[int]) -> None:
    if [a.shape[k] for k in first] != [b.shape[k] for k in second]:
        raise ValueError(f"shapes {a.sizes} and {b.sizes} are not aligned for a product")


@implements(np.tensordot)
def tensordot(a: Like, b: Like, axes: Like = 2) -> Formula:
    left, right = lift(a), lift(b)
    first, second = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    first, second = normalize_axis_tuple(first, left.ndim), normalize_axis_tuple(second, right.ndim)
    _require_aligned(left, right, first, second)
    labels = [first[second.index(k)] if k in second else left.ndim + k for k in range(right.ndim)]
    return contracted([left, right], [range(left.ndim), labels], [k for k in [*range(left.ndim), *labels] if k not in first])


@implements(np.dot)
def dot(a: Like, b: Like) -> Formula:
    left, right = lift(a), lift(b)
    return tensordot(left, right, (-1, max(right.ndim - 2, 0)) if left.ndim and right.ndim else 0)


HANDLERS[np.inner] = lambda a, b: tensordot(a, b, (-1, -1) if lift(a).ndim and lift(b).ndim else 0)
HANDLERS[np.vdot] = lambda a, b: dot(ravel(a), ravel(b))
HANDLERS[np.outer] = lambda a, b: tensordot(ravel(a), ravel(b), 0)


@implements(np.matmul)
def matmul(a: Like, b: Like) -> Formula:
    left, right = lift(a), lift(b)
    if not (left.ndim and right.ndim):
        raise ValueError("matmul: an operand is a single number; write `*` for `@`")
    _require_aligned(left, right, [-1], [max(right.ndim - 2, 0)])
    row, column = "i" * (left.ndim > 1), "k" * (right.ndim > 1)
    return einsum(f"...{row}j,...j{column}->...{row}{column}", left, right)


@implements(np.vecdot, np.linalg.vecdot)
def vecdot(x1: Like, x2: Like, axis: int = -1) -> Formula:
    left, right = moveaxis(x1, axis, -1), moveaxis(x2, axis, -1)
    _require_aligned(left, right, [-1], [-1])
    return einsum("...i,...i", left, right)


@implements(np.cross, np.linalg.cross)
def cross(a: Like, b: Like, *, axis: int = -1) -> Formula:
    vectors = [moveaxis(vector, axis, 0) for vector in (a, b)]
    if any(vector.shape[0] not in (2, 3) for vector in vectors):
        raise ValueError("incompatible dimensions for cross product (dimension must be 2 or 3)")
    u, v = ([along(vector, 0, k) if k < length(vector.shape[0]) else 0.0 for k in range(3)] for vector in vectors)

    def component(i: int, j: int) -> Formula:
        return ufuncs.call("subtract", ufuncs.call("multiply", u[i], v[j]), ufuncs.call("multiply", u[j], v[i]))

    if all(vector.shape[0] == 2 for vector in vectors):
        return component(0, 1)
    return moveaxis(stacked([component(1, 2), component(2, 0), component(0, 1)]), 0, axis)


def _square_matrices(a: Like) -> tuple[Formula, int]:
    matrix = lift(a)
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    require_varying(matrix.origins)
    n = length(matrix.shape[-1])
    if not 0 < n <= SMALL_MATRIX:
        remedy = "pass the inverse of a constant one as the parameter"
        raise refusal(f"a traced matrix can be inverted with 1 to {SMALL_MATRIX} rows, and this has {n}; {remedy}", matrix.origins)
    return matrix, n


def _block(array: Formula, batch: At) -> list[Entry]:
    return [array.spread(batch + at) for at in indices([length(axis) for axis in array.shape[-2:]])]


@implements(np.linalg.solve)
def solve(a: Like, b: Like) -> Formula:
    if not is_traced(a):
        return matmul(constant(np.linalg.inv(a)), b)
    (matrix, n), right = _square_matrices(a), lift(b)
    if right.ndim == 1:
        return read(solve(matrix, read(right, (..., None))), (..., 0))
    _require_aligned(matrix, right, [-1], [-2])
    sizes, origins = (n, length(right.shape[-1])), origins_of([matrix, right])

    @functools.cache
    def solution(batch: At) -> Formula:
        try:
            return listed(current().graph.solve(_block(matrix, batch), _block(right, batch)), sizes, origins)
        except ArithmeticError as error:
            raise refusal(str(error), matrix.origins) from None

    if matrix.ndim == right.ndim == 2:
        return solution(())
    return Formula((*broadcast([matrix.shape[:-2], right.shape[:-2]]), *sizes), lambda at: solution(at[:-2]).at(at[-2:]), origins)


@implements(np.linalg.inv)
def inv(a: Like) -> Formula:
    matrix, n = _square_matrices(a)
    return solve(matrix, np.eye(n))


@implements(np.linalg.det)
def det(a: Like) -> Formula:
    matrix, _ = _square_matrices(a)

    def entry(batch: At) -> Entry:
        try:
            return current().graph.determinant(_block(matrix, batch))
        except ArithmeticError as error:
            raise refusal(str(error), matrix.origins) from None

    return Formula(matrix.shape[:-2], entry, matrix.origins)
