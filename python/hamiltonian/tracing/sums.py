"""Sums as the loops that one would write by hand, and the axes that run over pairs."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from .formula import At, Axis, Formula, Selection, is_made
from .trace import Entry, Index, Irregular, Origins, apply, choose, current, refusal, require_room


def added(terms: Iterable[Entry]) -> Entry:
    total: Entry = 0.0
    for term in terms:
        total = apply("add", total, term)
        require_room()
    return total


def loop(count: Index, term: Callable[[Index], Entry], *, may_cut: bool = True) -> Entry:
    """The sum of `term(i)` for i below `count`. Where the term wraps around or meets a boundary, the loop is cut into pieces."""
    trace = current()
    if isinstance(count, int) and count <= trace.short:
        return added(map(term, range(count)))
    try:
        with trace.inside_loop(count) as variable:
            value = term(variable)
    except Irregular:
        if isinstance(count, int):
            return added(map(term, range(count)))
        raise
    cuts = trace.graph.cuts(variable, value) if may_cut else []
    if not cuts:
        return trace.graph.sum(variable, value)

    def piece(start: Index, end: Index) -> Entry:
        return loop(end - start, lambda i: term(start + i), may_cut=False)

    return added(itertools.starmap(piece, itertools.pairwise([0, *cuts, count])))


def total(axes: Sequence[Axis], term: Callable[[At], Entry]) -> Entry:
    """The sum over all indices of these axes."""
    if not axes:
        return term(())
    first = axes[0]

    def rest(*at: object) -> Entry:
        return total(axes[len(at) :], lambda others: term(at + others))

    if isinstance(first, Selection):
        return first.total(rest)
    return _square(first, rest) if first in axes[1:2] else loop(first, rest)


def _square(n: int, term: Callable[[Index, Index], Entry]) -> Entry:
    """The sum over i and j. It visits each pair once if the term is symmetric, or zero on one side of the diagonal."""
    trace = current()

    def once(i: Index, j: Index) -> Entry | None:
        lower, upper = apply("simple", term(i, j)), apply("simple", term(j, i))
        if 0.0 in (lower, upper):
            return added([lower, upper])
        return apply("mul", 2.0, lower) if trace.graph.are_alike(lower, upper) else None

    def both(i: Index, j: Index) -> Entry:
        pair = once(i, j)
        return added([term(i, j), term(j, i)]) if pair is None else pair

    def is_triangular() -> bool:
        try:
            with trace.inside_loop(n) as i, trace.inside_loop(i) as j:
                return once(i, j) is not None
        except Irregular:
            return False

    if n <= trace.short or is_triangular():
        return loop(n, lambda i: added([loop(i, functools.partial(both, i)), term(i, i)]))
    return loop(n, lambda i: loop(n, functools.partial(term, i)))


def require_varying(origins: Origins) -> None:
    """Leaves sums of constants to NumPy, so that they are worked out once."""
    if origins and is_made(origins):
        raise refusal("a sum of constants is left to NumPy", origins)


@dataclass(frozen=True)
class Triangle(Selection):
    """The axis of `np.triu_indices(n, gap)` or of its mirror image, for a gap of 0 or 1. Its index is (i, j) with i ≤ j."""

    n: int
    gap: int
    is_upper: bool
    origins: Origins = field(compare=False)

    def total(self, term: Callable[[At], Entry]) -> Entry:
        return loop(self.n, lambda j: loop(j + (1 - self.gap), lambda i: term((i, j))))


def members(pairs: Selection, n: int) -> tuple[Formula, Formula]:
    """The arrays i and j along an axis of pairs among n things."""
    first, second = (Formula([pairs], lambda at, k=k: at[0][k], pairs.origins, "i") for k in (0, 1))  # type: ignore[misc]
    first.bounds = second.bounds = (0, n - 1)
    return first, second


@dataclass(frozen=True)
class Masked(Selection):
    """The axis of `a[mask]`. Its index is one of the mask."""

    mask: Formula
    origins: Origins

    def total(self, term: Callable[[At], Entry]) -> Entry:
        return total(self.mask.shape, lambda at: choose(self.mask.at(at), lambda: term(at), lambda: 0.0))
