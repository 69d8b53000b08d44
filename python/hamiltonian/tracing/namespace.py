"""The names that a function sees while it is traced.

NumPy hands most calls on a traced array over to that array, but not `np.array([x, y])`, `np.zeros(3)` or `np.eye(n)`. So a copy of
the function is run whose `np` has its own versions of those. So do the functions that it calls by name. Neither they nor NumPy change.
"""

import builtins
import functools
import operator
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from . import shapes
from .array import Array, captured, dispatch, held
from .formula import Formula, is_traced, lift
from .shapes import HANDLERS, Like, integers
from .sums import Triangle, members
from .trace import Origins, current, is_library, is_tracing, users_frame

OWN: dict[object, Callable[..., object]] = {}


def _site() -> Origins:
    """The origin of an array that the user's present line makes, or None if that must be plain."""
    frame = users_frame()
    site = f"@{frame.f_code.co_filename}:{frame.f_lineno}:{frame.f_lasti}" if frame else "@"
    return frozenset([site]) if is_tracing() and site not in current().plain else None


def _makes(function: Callable[..., Any]) -> Callable[[Callable[..., object]], Callable[..., object]]:
    """Gives a function of NumPy's a version that makes a formula. NumPy's own serves wherever that gives None."""

    def register(make: Callable[..., object]) -> Callable[..., object]:
        @functools.wraps(function)
        def own(*arguments: Like, **keywords: Like) -> Like:
            origins = _site()
            made = make(origins, *arguments, **keywords) if origins and keywords.keys() <= set(make.__code__.co_varnames) else None
            if made is not None:
                return held(made)
            plain = function(*arguments, **keywords)
            return tuple(map(captured, plain)) if isinstance(plain, tuple) else captured(plain)

        OWN[function] = own
        return make

    return register


@_makes(np.full)
def _full(origins: Origins, shape: Like, fill_value: Like, dtype: Like = None) -> Formula | None:
    if not is_traced(fill_value):
        fill_value = np.asarray(fill_value, float if dtype is object else dtype)
        if fill_value.dtype not in (float, bool):
            return None
    return shapes.filled(np.broadcast_to(0, integers(shape)).shape, fill_value, origins)


for _function, _value in ((np.zeros, 0.0), (np.empty, 0.0), (np.ones, 1.0)):
    _makes(_function)(lambda origins, shape, dtype=None, value=_value: _full(origins, shape, value, dtype))


def _banded(test: str, origins: Origins, N: Like, M: Like, k: Like, dtype: Like) -> Formula | None:
    if np.dtype(dtype) not in (float, bool):
        return None
    rows, columns = np.broadcast_to(0, integers([N, N if M is None else M])).shape
    mask = shapes.band(test, rows, columns, k, origins)
    return mask if np.dtype(dtype) == bool else shapes.where(mask, 1.0, 0.0)


_makes(np.eye)(lambda origins, N, M=None, k=0, dtype=float: _banded("equal", origins, N, M, k, dtype))
_makes(np.tri)(lambda origins, N, M=None, k=0, dtype=float: _banded("at_most", origins, N, M, k, dtype))
_makes(np.identity)(lambda origins, n, dtype=float: _banded("equal", origins, n, n, 0, dtype))


@_makes(np.triu_indices)
def _upper(origins: Origins, n: Like, k: Like = 0, m: Like = None) -> tuple[Formula, Formula] | None:
    n, k = operator.index(n), operator.index(k)
    if n <= current().short or k not in (0, 1) or m not in (None, n):
        return None
    current().largest = max(current().largest, n * n)
    return members(Triangle(n, k, True, origins), n)


@_makes(np.tril_indices)
def _lower(origins: Origins, n: Like, k: Like = 0, m: Like = None) -> tuple[Formula, Formula] | None:
    upper = _upper(origins, n, -k, m)
    return upper and members(Triangle(operator.index(n), -operator.index(k), False, origins), operator.index(n))[::-1]  # type: ignore[return-value]


HANDLERS[np.triu_indices_from] = lambda arr, k=0: OWN[np.triu_indices](arr.shape[0], k, arr.shape[1])
HANDLERS[np.tril_indices_from] = lambda arr, k=0: OWN[np.tril_indices](arr.shape[0], k, arr.shape[1])
HANDLERS[np.diag_indices_from] = lambda arr: np.diag_indices(*set(arr.shape), arr.ndim)  # type: ignore[call-arg]


def _converts(function: Callable[..., Any]) -> Callable[..., object]:
    @functools.wraps(function)
    def own(value: Like, dtype: Like = None, **keywords: Like) -> Like:
        if not is_traced(value):
            return captured(function(value, dtype, **keywords))
        array = value if isinstance(value, Array) and function is not np.array else Array(lift(value))
        array = Array(shapes.at_least(keywords["ndmin"], array)) if "ndmin" in keywords else array
        return array if dtype is None or np.dtype(dtype) == array.dtype else array.astype(dtype)

    return own


OWN.update({function: _converts(function) for function in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)})


@functools.cache
def _looks_into_lists(function: Callable[..., Any]) -> Callable[..., object]:
    """NumPy finds a traced array among its arguments, but no list of traced numbers."""

    @functools.wraps(function)
    def own(*arguments: Like, **keywords: Like) -> Like:
        if function in HANDLERS and is_traced([*arguments, *keywords.values()]):
            return dispatch(function, *arguments, **keywords)
        return captured(function(*arguments, **keywords))

    return own


def _sum(terms: Like, /, start: Like = 0) -> Like:
    """Python's `sum`, which keeps a long array a loop."""
    return start + terms.sum(0) if isinstance(terms, Array) and terms.ndim else builtins.sum(terms, start)


class _Module(ModuleType):
    """NumPy, its `linalg`, or a module of the user's."""

    def __init__(self, module: ModuleType) -> None:
        super().__init__(module.__name__)
        self._module = module

    def __getattr__(self, name: str) -> object:
        return rebound(getattr(self._module, name))


def _of_numpy(value: Like) -> Like:
    is_function = callable(value) and not isinstance(value, type | np.ufunc) and str(getattr(value, "__module__", "")).startswith("numpy")
    if is_function and value in OWN:
        return OWN[value]
    return _looks_into_lists(value) if is_function and (value in HANDLERS or value is np.arange) else value


def _is_users(module: ModuleType) -> bool:
    return not is_library(module.__name__) and "-packages" not in str(vars(module).get("__file__"))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def rebound(value: Like, known: dict[int, Like] | None = None) -> Like:
    """What stands for a value while a function is traced. `known` holds that for the functions met so far."""
    known = {} if known is None else known
    if isinstance(value, ModuleType):
        return _Module(value) if value in (np, np.linalg) or _is_users(value) else value
    if isinstance(value, functools.partial):
        return functools.partial(rebound(value.func, known), *map(captured, value.args), **value.keywords)
    if isinstance(value, MethodType) and isinstance(value.__func__, FunctionType):
        return MethodType(rebound(value.__func__, known), value.__self__)
    if not isinstance(value, FunctionType) or is_library(value.__module__):
        return _of_numpy(captured(value))
    if id(value) in known:
        return known[id(value)]
    known[id(value)] = value
    names = {"sum": _sum} | value.__globals__
    names.update({name: rebound(names[name], known) for name in _names(value.__code__) if name in value.__globals__})
    cells = tuple(_cell(cell, known) for cell in value.__closure__ or ())
    copy = FunctionType(value.__code__, names, value.__name__, tuple(map(captured, value.__defaults__ or ())), cells)
    copy.__kwdefaults__, copy.__dict__ = value.__kwdefaults__, value.__dict__
    known[id(value)] = copy
    return copy


def entered(call: Callable[..., Any]) -> Like:
    """The same for the function of a system, which can also be an object with `__call__`."""
    method = getattr(call, "__call__", None)  # noqa: B004
    return rebound(method if isinstance(method, MethodType) else call)


def _cell(cell: CellType, known: dict[int, Like]) -> CellType:
    try:
        new = rebound(cell.cell_contents, known)
    except ValueError:
        # The variable has no value yet.
        return cell
    return cell if new is cell.cell_contents else CellType(new)
