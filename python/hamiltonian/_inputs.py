"""Checks what users give, and turns it into the flat arrays and the systems that the extension takes."""

import contextlib
import dataclasses
import math
import numbers
import operator
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from .schemes import Adaptive, Scheme
from .system import System
from .system import system as as_system
from .tracing import Traced
from .tracing.statement import BEYOND

Array: TypeAlias = NDArray[np.float64]
# A system, or the function of one.
SystemLike: TypeAlias = System | Callable[..., Any]
# The flat p and q. A Poisson system has its z in the second, and nothing in the first.
Flat: TypeAlias = tuple[Array, Array]

NOTHING: Array = np.empty(0)
_CODE: "weakref.WeakKeyDictionary[object, _native.Code]" = weakref.WeakKeyDictionary()


def reals(name: str, given: ArrayLike) -> Array:
    """A copy of `given` in float64 and in C order, if it is all finite."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufO" or np.ma.is_masked(given):
            raise TypeError(f"it has masked entries, or the type {array.dtype}")
        array = np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"`{name}` is not an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name}{at or ''} is {array[tuple(at)]}; give finite numbers")
    return array


def real(name: str, given: float) -> float:
    """One number that is not NaN."""
    if type(given) is not float:
        if not (isinstance(given, numbers.Real) or np.shape(given) == () and np.asarray(given).dtype.kind in "iuf"):
            raise TypeError(f"`{name}` is {given!r}; give one real number")
        given = float(given)
    if math.isnan(given):
        raise ValueError(f"`{name}` is nan; give a number")
    return given


def count(name: str, given: int, least: int = 1, most: int = 2**62) -> int:
    """A whole number in a range."""
    try:
        whole = operator.index(given)
    except TypeError:
        raise TypeError(f"`{name}` is {given!r}; give a whole number") from None
    if not least <= whole <= most:
        raise ValueError(f"`{name}` is {whole}; give {f'at least {least}' if whole < least else f'at most {most}'}")
    return whole


def times(given: ArrayLike, name: str = "times") -> Array:
    """A list of times."""
    array = np.atleast_1d(reals(name, list(given) if isinstance(given, Iterator) else given))
    if array.ndim > 1:
        raise ValueError(f"`{name}` has the shape {array.shape}; give a flat list")
    return array


def blocks(system: System, **given: ArrayLike | None) -> dict[str, Array]:
    """Those of p, q, v and z that are `given`, if they make a state of this `system`."""
    forms = [("z",)] if system.is_poisson else [("q", "v"), ("p", "q")] if system.is_lagrangian else [("p", "q")]
    found = {name: reals(name, block) for name, block in given.items() if block is not None}
    if found.keys() not in [set(form) for form in forms]:
        wanted = ", or ".join(" and ".join(f"`{name}=`" for name in form) for form in forms)
        raise TypeError(f"the state of `{system.name}` needs {wanted}; it was given {', '.join(found) or 'none'}")
    return found


def bound(traced: Traced, machine_code: bool | None = None) -> _native.System:
    """A traced system with its values. Its machine code lasts for as long as the tracer keeps its programs, or a run needs them."""
    if (code := _CODE.get(traced.compiled)) is None:
        code = _CODE[traced.compiled] = _native.Code(traced.compiled)
    return code.bind(traced.values, machine_code)


class Model:
    """A system for states of one shape."""

    def __init__(self, system: System, shape: tuple[int, ...]) -> None:
        self.traced, self.shape, self.size = system.trace(shape), shape, math.prod(shape)
        self.system: System = self.traced.system
        self.native = bound(self.traced)

    @staticmethod
    def starting(system: SystemLike, t: float, **given: ArrayLike | None) -> tuple["Model", Flat]:
        """The model that fits the `given` state, and that state."""
        found = blocks(own := as_system(system), **given)
        model = Model(own, found["z" if own.is_poisson else "q"].shape)
        return model, model.flat(t, found)

    def flat(self, t: float, found: dict[str, Array]) -> Flat:
        """The state with these `blocks`."""
        for name, block in found.items():
            if block.shape != self.shape:
                raise ValueError(f"`{name}` has the shape {block.shape}, and the positions have {self.shape}; give it that shape")
        if "z" in found:
            return NOTHING, found["z"].reshape(-1)
        q = found["q"].reshape(-1)
        return found["p"].reshape(-1) if "p" in found else self.native.momenta(t, q, found["v"].reshape(-1)), q

    def shaped(self, flat: Array, *leading: int) -> Array:
        """Some blocks in the user's shape."""
        return flat.reshape(*leading, *self.shape) if leading else flat.reshape(self.shape)[()]

    def check(self, traced: Traced, t: float, state: Flat, value: float) -> None:
        """Holds a function as it was written against the `value` that its kernel has given."""
        is_beyond = traced is self.traced and any(f.role in BEYOND for f in (self.system.function, *self.system.others))
        v = self.shaped(self.native.velocity(t, *state)) if self.system.is_lagrangian or is_beyond else None
        p, q = None if self.system.is_poisson else self.shaped(state[0]), self.shaped(state[1])
        traced.check(p, q, t, value, v, _native.Function(self.native, self.size).beyond(t, *state) if is_beyond else ())

    def function(self, function: Callable[..., Any], t: float, state: Flat | None) -> tuple[_native.Function, _native.System]:
        """One more function of the state, checked at this one."""
        traced = self.system.trace_function(function, self.shape)
        native = _native.Function(system := bound(traced), self.size)
        if state is not None and math.isfinite(value := native.value(t, *state)):
            self.check(traced, t, state, value)
        return native, system


@dataclasses.dataclass(frozen=True)
class Stepping:
    """The keywords that say how a run or an ensemble steps."""

    scheme: Scheme
    step: float | None
    variable_steps: bool
    t: float
    tolerance: float | None
    max_step: float | None
    solver: str
    max_iterations: int | None
    energy_guard: bool

    @staticmethod
    def of(scheme: Scheme | None, step: float | None, **others: Any) -> "Stepping":  # noqa: ANN401
        if scheme is None and step is not None:
            raise TypeError("a `step` needs a `scheme`, such as `scheme=Gauss(16)`; give neither for adaptive steps")
        if not isinstance(scheme := Adaptive() if scheme is None else scheme, Scheme):
            raise TypeError(f"`scheme` is {scheme!r}; give one such as `Gauss(16)`, `Splitting(4)` or `Adaptive()`")
        if step is None and not isinstance(scheme, Adaptive):
            raise TypeError(f"`{scheme}` takes fixed steps; give it a `step`")
        if step is None and others["variable_steps"]:
            raise TypeError("`variable_steps` needs a `scheme` and a `step`")
        others["step"] = step
        others |= {name: real(name, others[name]) for name in ("step", "t", "tolerance", "max_step") if others[name] is not None}
        others |= {name: bool(others[name]) for name in ("variable_steps", "energy_guard")}
        if others["max_iterations"] is not None:
            others["max_iterations"] = count("max_iterations", others["max_iterations"], most=2**32 - 1)
        return Stepping(scheme, **others)

    @property
    def text(self) -> str:
        """The scheme as Rust spells it."""
        return self.scheme.rust


@contextlib.contextmanager
def bar(start: float, end: float, unit: str = "") -> Iterator[Callable[[float], None]]:
    """A progress bar, as a function that moves it."""
    from tqdm.auto import tqdm

    counts = " {n:.0f}/{total:.0f} " + unit if unit else ""
    with tqdm(total=abs(end - start) or 1, bar_format="{percentage:3.0f}%|{bar}|" + counts + " [{elapsed}<{remaining}]") as shown:

        def move(reached: float) -> None:
            shown.update(min(abs(reached - start), shown.total) - shown.n)

        yield move
        move(end)


def progress(is_shown: bool, start: float, end: float, unit: str = "") -> contextlib.AbstractContextManager[Callable[[float], None] | None]:
    """The same if it is asked for."""
    return bar(start, end, unit) if is_shown else contextlib.nullcontext()
