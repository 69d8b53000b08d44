"""From the functions of a system to its programs, for one shape of the state."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..function import Function
from ._graph import Compiled, Node
from .array import Array, captured
from .formula import At, Formula, flat_index, is_traced, lift, listed
from .namespace import entered, rebound
from .sums import added, total
from .trace import Entry, Index, Irregular, Trace, TracingError, apply, traced

if TYPE_CHECKING:
    from ..system import System

Result = TypeVar("Result")

# The most coordinates of a Lagrangian, and of a Poisson system whose B is written out.
MOST_VELOCITIES = 16
SMALL_STATE = 32
# The function as written is not called if that would make an array of more than this, and this many for each coordinate.
CHECKED_SIZE = (2**20, 32)
# The roles of the functions that are no part of H.
BEYOND = ("flow", "force", "integral")
# The compiler's messages are for Rust.
_SPELLINGS = {
    "as `fn energy`": "with `@system`",
    "`fn structure`": "a `structure`",
    "`fn bracket`": "a `bracket`",
    "z[i].dot(&df[i].cross(&dg[i]))": "np.sum(z * np.cross(df, dg))",
}


@dataclass(frozen=True)
class Traced:
    """A function as a run takes it: its programs, and the values that those read."""

    system: "System"
    compiled: Compiled
    values: dict[str, Any]
    """The value of each source, by its label."""
    parameters: dict[str, tuple[int, ...]]
    """The shape of each keyword that can change without compiling."""
    _function: Function
    _keywords: Mapping[str, Any]
    _is_checked: bool

    def check(self, p: ArrayLike | None, q: ArrayLike, t: float, energy: float, v: ArrayLike | None = None, beyond: Sequence[float] = ()) -> None:
        """Raises a `TracingError` unless the functions, called on these numbers, give what their kernels have.

        Those are the `energy`, and `beyond` that the sum of the forces or the flow, followed by the integrands.
        """
        given = {"p": p, "q": q, "z": q, "v": v}
        state = {name: np.array(x, float).reshape(self.compiled.shape) for name, x in given.items() if x is not None}
        if self._function.role != "flow":
            self._compare([self._function], state, t, [energy])
        if beyond:
            functions, n = (self._function, *self.system.others), state["q"].size
            self._compare([f for f in functions if f.role in ("flow", "force")], state, t, beyond[:n])
            for function, rate in zip((f for f in functions if f.role == "integral"), beyond[n:], strict=True):
                self._compare([function], state, t, [rate])

    def _compare(self, functions: Sequence[Function], state: Mapping[str, np.ndarray], t: float, numbers: Sequence[float]) -> None:
        kernel = np.array(numbers)
        if not (self._is_checked and functions and np.isfinite(kernel).all() and all(f.roles <= {"t", *state} for f in functions)):
            return
        written = sum(self._as_written(f, state, t) for f in functions) + np.zeros_like(kernel)
        gaps, size = np.abs(written - kernel), np.abs(kernel).max()
        if gaps.max() <= 1e-10 * size:
            return
        # The terms may cancel. A state nearby shows how large they are.
        shifts = np.random.default_rng(0).uniform(0.005, 0.015, (2, *self.compiled.shape))
        moved = {name: x + shifts[int(name in "qz")] * (np.abs(x) + 1) for name, x in state.items()}
        nearby = sum(np.abs(self._as_written(f, moved, t)).max() for f in functions)
        if not gaps.max() <= 1e-8 * max(size, nearby if math.isfinite(nearby) else 1.0):
            names, worst = " + ".join(f"`{f.name}`" for f in functions), gaps.argmax()
            raise TracingError(
                f"{names} gives {written[worst].item()!r} when it is called at the start, and {numbers[worst]!r} as it was traced; it must not "
                "draw random numbers, keep a state between calls, test the types of its arguments, or change an array under another name"
            )

    def _as_written(self, function: Function, state: Mapping[str, np.ndarray], t: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            value = function({name: np.array(x)[()] for name, x in state.items()} | {"t": np.float64(t)}, self._keywords)
        numbers = np.asarray(value, float).ravel()
        return float(np.vdot(state["p"], state["v"])) - numbers if function.role == "lagrangian" else numbers


class Statement:
    """Calls the functions of a system on symbols."""

    def __init__(self, trace: Trace, system: "System", shape: tuple[int, ...], keywords: Mapping[str, Any]) -> None:
        self.trace, self.graph, self.system, self.shape = trace, trace.graph, system, shape
        self.n = math.prod(shape)
        self.keywords = {name: self._keyword(name, value) for name, value in keywords.items()}
        self.velocities: Formula | None = None

    def _keyword(self, name: str, value: Any) -> Any:  # noqa: ANN401
        """A formula for a number or an array, unless its plain value is needed."""
        is_number = isinstance(value, int | float | np.ndarray) and np.asarray(value).dtype.kind in "iuf"
        if not is_number or name in self.trace.plain:
            return rebound(value)
        array = np.asarray(value)
        self.trace.values[name] = array.astype(float).ravel() if array.ndim else float(array)
        self.trace.parameters[name] = array.shape

        def entry(at: At) -> Entry:
            return self.graph.real_at(name, flat_index(at, array.shape)) if at else self.graph.parameter(name)

        return Formula(array.shape, entry, None if array.dtype.kind == "f" else frozenset([name]))

    def _state(self, role: str) -> Formula:
        if role == "t":
            return Formula((), lambda _: self.graph.time(), None)
        if role == "v" and self.velocities is not None:
            return self.velocities
        if role == "v" and not self.system.is_lagrangian:
            return Formula(self.shape, lambda at: _compiler(self.graph.velocity, flat_index(at, self.shape)), None)
        # The velocities of a Lagrangian, and ∇f in a bracket, stand in the place of p.
        side = {"z": "q", "v": "p", "df": "p"}.get(role, role)
        return Formula(self.shape, lambda at: self.graph.state(side, flat_index(at, self.shape)), None)

    def call(self, function: Function) -> Any:  # noqa: ANN401
        state = {role: Array(self._state(role)) for role in sorted(function.roles)}
        keywords = {name: Array(value) if isinstance(value, Formula) else captured(value) for name, value in self.keywords.items()}
        self.trace.role = function.role
        result = function(state, keywords, entered)
        self.trace.role = ""
        if result is None:
            raise TracingError(f"`{function.name}` returns nothing; end it with `return`")
        return result

    def number(self, function: Function) -> Entry:
        result = lift(self.call(function))
        if any(axis != 1 for axis in result.shape):
            shape = f"of shape {result.shape}" if all(isinstance(axis, int) for axis in result.shape) else "over pairs"
            raise TracingError(f"`{function.name}` must return one number, and returns an array {shape}; sum it with `np.sum`")
        if result.kind == "b":
            raise TracingError(f"`{function.name}` must return a number, and returns a condition; for `a > b`, write `a - b`")
        return result.entries()[0]

    def energy(self, *, keep: bool = True) -> Entry:
        function = self.system.function
        if not self.system.is_lagrangian:
            return self.number(function)
        if self.n > MOST_VELOCITIES:
            raise TracingError(f"a Lagrangian can have {MOST_VELOCITIES} coordinates, and this has {self.n}; write its H with `@system`")
        self.trace.short = max(self.trace.short, self.n)
        energy, velocities = _compiler(self.graph.legendre, self.number(function), self.n, keep)
        self.velocities = listed(velocities, self.shape, None)
        return energy

    def virtual_work(self, function: Function) -> Entry:
        """The product of the vector that a function returns with a direction."""
        result, direction = lift(self.call(function)), self._state("direction")
        if result.shape != self.shape or result.kind == "b":
            found = "conditions" if result.kind == "b" else f"an array of shape {result.sizes}"
            raise TracingError(f"`{function.name}` must return numbers in the shape of the state, {self.shape}, and returns {found}")
        return total(self.shape, lambda at: apply("mul", direction.at(at), result.at(at)))

    def whole(self) -> None:
        """States the energy, and all the other functions."""
        if self.system.is_flow:
            self.graph.state_as("flow", [self.virtual_work(self.system.function)])
        else:
            self.graph.state_as("energy", [self.energy()])
        if forces := [self.virtual_work(function) for function in self.system.others if function.role == "force"]:
            _compiler(self.graph.state_as, "force", [added(forces)])
        rows = 0
        for function in self.system.others:
            if function.role == "constraint":
                rows = self._constrain(function, rows)
            elif function.role in ("structure", "one_form"):
                _compiler(self.graph.state_as, function.role, self._entries(function))
            elif function.role != "force":
                _compiler(self.graph.state_as, function.role, [self.number(function)])

    def only(self, function: Function) -> None:
        """States one function of the state."""
        if "v" in function.roles:
            self.energy(keep=False)
        self.graph.state_as("energy", [self.number(function)])

    def _entries(self, function: Function) -> list[Entry]:
        if self.n > SMALL_STATE:
            raise TracingError(f"a `{function.role}` serves up to {SMALL_STATE} coordinates, not {self.n}; write {{f, g}} as a `bracket`")
        result = lift(self.call(function))
        wanted = (self.n, self.n) if function.role == "structure" else self.shape
        if result.sizes != wanted:
            raise TracingError(f"`{function.name}` must return an array of shape {wanted}, and returns one of shape {result.sizes}")
        return result.entries()

    def _constrain(self, function: Function, first: int) -> int:
        """Adds constraints whose numbers begin at `first`, and gives the next number."""
        result = self.call(function)
        rows = []
        for part in map(lift, result if isinstance(result, list | tuple) and is_traced(result) else [result]):
            if part.kind == "b":
                raise TracingError(f"`{function.name}` returns a condition; for `a == b`, return `a - b`")
            rows += [(loops, first + index, value) for loops, index, value in self._rows(part, (), ())]
            first += math.prod(part.sizes)
        self.graph.constrain(rows)
        return first

    def _rows(self, part: Formula, at: At, loops: tuple[Node, ...]) -> Iterator[tuple[Sequence[Node], Index, Entry]]:
        if len(at) == part.ndim:
            yield loops, flat_index(at, part.sizes), part.at(at)
            return
        count = part.sizes[len(at)]
        if count > self.trace.short:
            try:
                with self.trace.inside_loop(count) as i:
                    rows = list(self._rows(part, (*at, i), (*loops, i)))
            except Irregular:
                pass
            else:
                yield from rows
                return
        for k in range(count):
            yield from self._rows(part, (*at, k), loops)


def _compiler(method: Callable[..., Result], *arguments: object) -> Result:
    """Calls a method of the graph that may find fault with the system."""
    try:
        return method(*arguments)
    except ArithmeticError as error:
        message = str(error)
    for rust, python in _SPELLINGS.items():
        message = message.replace(rust, python)
    raise TracingError(message)


@functools.lru_cache(maxsize=128)
def _shelf(_key: object) -> list[Compiled]:
    """The place for the programs of one graph."""
    return []


def state(system: "System", shape: tuple[int, ...], function: Function | None = None) -> Traced:
    """Traces a system, or one more `function` of its state. It compiles only a graph that it has not met."""
    keywords = system.keywords_of(function)

    def build(trace: Trace) -> None:
        statement = Statement(trace, system, shape, keywords)
        return statement.whole() if function is None else statement.only(function)

    trace, own = traced(math.prod(shape), build), function or system.function
    lists = ([f.name for f in system.others if f.role == role and not function] for role in ("invariant", "constraint", "integral"))
    names = (own.name, next(lists), next(lists), next(lists))
    digest = hashlib.blake2b(f"{shape}{trace.graph.describe()}".encode()).digest()
    shelf = _shelf((digest, str(names), own.role))
    if not shelf:
        shelf.append(trace.graph.compile(names, shape, int.from_bytes(digest[:8]), function is not None))
    # As in the kernels, a keyword that is a source is real.
    written = {name: np.array(value, float)[()] if name in trace.parameters else value for name, value in keywords.items()}
    is_checked = trace.largest <= CHECKED_SIZE[0] + CHECKED_SIZE[1] * math.prod(shape)
    return Traced(system, shelf[0], trace.values, trace.parameters, own, written, is_checked)
