"""The graph in the making, and what happens when something cannot go into it.

An integer keyword, or an array from `np.zeros` or `np.eye`, is traced at first. If its plain value turns out to be needed, as for
`range(n)`, tracing starts again with that one left plain. For this each formula knows its `Origins`.
"""

import linecache
import sys
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, TypeAlias

from ._graph import Graph, Node

Entry: TypeAlias = Node | float
Index: TypeAlias = Node | int
# The things that could be left plain to make a value plain, or None if it reads the state or a real parameter.
Origins: TypeAlias = frozenset[str] | None

LIBRARIES = ("hamiltonian", "numpy", "scipy", "sympy", *sys.stdlib_module_names)
# The longest loop that is unrolled, and the longest p for which all are. They are those of the macro.
SHORT_LOOP = 4
SHORT_STATE = 8
MOST_NODES = 100_000


class TracingError(TypeError):
    """A function does something that has no formula. The message names the line, and what to write there."""

    __module__ = "hamiltonian"


class Irregular(TracingError):
    """An array that was built entry by entry is read at an unknown index. The loop around that is then unrolled."""


def users_frame() -> FrameType | None:
    """The innermost call that is not in a library."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    return next((frame for frame in frames if not is_library(frame.f_globals.get("__name__"))), None)


def is_library(module: object) -> bool:
    return str(module).partition(".")[0] in LIBRARIES


def refusal(reason: str, origins: Origins = None, kind: type[TracingError] = TracingError) -> TracingError:
    """The error to raise for this `reason`, which would not arise if the `origins` were plain."""
    trace, frame = _current.get(None), users_frame()
    if trace is None or not trace.role:
        return kind(reason)
    file, line = (frame.f_code.co_filename, frame.f_lineno) if frame else ("", 0)
    error = kind(f"{reason}\n  {file}, line {line}: {linecache.getline(file, line).strip()}" if frame else reason)
    trace.refused = (error, origins, frame, line)
    return error


def joined(origins: Iterable[Origins]) -> Origins:
    """Those of a value that is made of several."""
    whole: frozenset[str] = frozenset()
    for own in origins:
        if own is None:
            return None
        whole |= own
    return whole


class Trace:
    """One attempt to trace the functions of a system."""

    def __init__(self, length: int, short: int, plain: frozenset[str]) -> None:
        self.graph = Graph(length)
        self.short = short
        self.plain = plain
        # The values of the graph's sources, by their labels.
        self.values: dict[str, Any] = {}
        # The shape of each keyword that is a source.
        self.parameters: dict[str, tuple[int, ...]] = {}
        # The size of the largest array that NumPy would have made.
        self.largest = 0
        # That of the function that is running.
        self.role = ""
        # Whether NumPy has put traced numbers into an array of objects.
        self.has_objects = False
        self.refused: tuple[TracingError, Origins, FrameType | None, int] | None = None
        self._labels: dict[Hashable, str] = {}
        self._open: list[Node] = []
        self._variables: dict[tuple[Index, ...], Node] = {}

    def label(self, kind: str, key: Hashable, value: object) -> str:
        """The label of a source that has no name. Those with one `key` are one source."""
        label = self._labels.setdefault((kind, key), f"{kind} {len(self._labels) + 1}")
        self.values.setdefault(label, value)
        return label

    @contextmanager
    def inside_loop(self, count: Index) -> Iterator[Node]:
        """Gives the variable of a loop. Loops of one length in one place share it, so the compiler runs them as one."""
        key = (count, *self._open[-1:])
        if key not in self._variables:
            self._variables[key] = self.graph.variable(count)
        self._open.append(self._variables[key])
        try:
            yield self._variables[key]
        finally:
            self._open.pop()

    def cause(self, error: Exception) -> tuple[Exception, Origins]:
        """The refusal behind an error, for NumPy puts its own in the place of some."""
        if self.refused is not None:
            refused, origins, frame, line = self.refused
            if error is refused or frame and (frame, line) in traceback.walk_tb(error.__traceback__):
                return refused.with_traceback(error.__traceback__), origins
        if isinstance(error, RecursionError):
            remedy = "sum each part before adding it, or stack the terms along an axis"
            return TracingError(f"a long array has been through hundreds of operations, or the function calls itself; {remedy}"), None
        if self.has_objects:
            error.add_note(
                "In a method, `np.array([x, y])` of traced numbers is an array of objects, which NumPy can do little with; write `np.stack([x, y])`."
            )
        return error, None


_current: ContextVar[Trace] = ContextVar("trace")


def is_tracing() -> bool:
    return _current.get(None) is not None


def current() -> Trace:
    try:
        return _current.get()
    except LookupError:
        raise TracingError("this array is a symbol that was kept from tracing, and has no value; call the system on numbers") from None


def apply(name: str, *operands: Entry) -> Any:  # noqa: ANN401
    """One operation of the graph. The kind of its result follows from its name."""
    return current().graph.apply(name, *operands)


def choose(condition: Entry, yes: Callable[[], Entry], no: Callable[[], Entry]) -> Entry:
    """A choice that leaves out what is known not to be chosen."""
    if isinstance(condition, Node):
        chosen: Entry = apply("select", condition, yes(), no())
        return chosen
    return yes() if condition else no()


def require_room() -> None:
    if len(current().graph) > MOST_NODES:
        remedy = "write its Python loops as operations on whole arrays, with slices, `np.roll`, broadcasting or lists of indices"
        raise refusal(f"this function has more than {MOST_NODES:,} operations; {remedy}")


def traced(length: int, build: Callable[[Trace], object], *, unroll: bool = False) -> Trace:
    """The trace that `build` fills, for a p of this `length`."""
    short = sys.maxsize if unroll else SHORT_STATE if length <= SHORT_STATE else SHORT_LOOP
    plain: frozenset[str] = frozenset()
    while True:
        trace = Trace(length, short, plain)
        token = _current.set(trace)
        try:
            build(trace)
            return trace
        except Exception as error:
            cause, origins = trace.cause(error)
            if not origins or origins <= plain:
                if cause is error:
                    raise
                raise cause from None
            plain |= origins
        finally:
            _current.reset(token)
