"""What the user's function holds in its hands: a traced `Array`, or a plain one that it has `Captured`."""

import functools
import inspect
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import (
    algebra,  # noqa: F401 (it adds to the handlers)
    indexing,
    shapes,
    ufuncs,
)
from .formula import Formula, Holder, elementwise, indices, is_traced, length, lift, origins_of
from .shapes import HANDLERS, Like, implements
from .trace import apply, current, is_tracing, refusal

# The most entries that are handed to NumPy one by one.
MOST_OBJECTS = 4096
# The origin of what is broadcast from captured arrays.
BROADCAST = "@broadcast"

_METHODS = "sum mean prod max min var std any all dot cumsum ravel squeeze swapaxes trace diagonal clip round repeat take copy"
_FUNCTIONS = {name: getattr(np, name) for name in _METHODS.split()} | {"conj": np.copy}
# In NumPy the results of these may share the memory of their argument.
_ALIASING = "reshape ravel transpose moveaxis swapaxes expand_dims squeeze broadcast_to flip diagonal split atleast_1d atleast_2d"
_REDUCTIONS = {"add": np.sum, "multiply": np.prod, "maximum": np.max, "minimum": np.min, "logical_and": np.all, "logical_or": np.any}


def held(result: object) -> Like:
    """A result with arrays in the place of its formulas."""
    if isinstance(result, list | tuple):
        return type(result)(map(held, result))
    return Array(result) if isinstance(result, Formula) else result


@functools.cache
def _signature(handler: Callable[..., object]) -> inspect.Signature:
    return inspect.signature(handler)


def _matters(name: str, value: Like) -> bool:
    """Whether a keyword of NumPy's changes the values of a result."""
    if name == "dtype":
        return value is not None and np.dtype(value) not in (float, object)
    return not (name in ("optimize", "copy", "subok") or name == "order" and value == "C" or name == "out" and value is None)


def dispatch(function: Like, *arguments: Like, **keywords: Like) -> Like:
    """Calls a function of NumPy's on traced arrays."""
    everything = [*arguments, *keywords.values()]
    if function not in HANDLERS:
        raise ufuncs.unknown(function.__name__, everything)
    keywords = {name: value for name, value in keywords.items() if _matters(name, value)}
    try:
        _signature(HANDLERS[function]).bind(*arguments, **keywords)
    except TypeError as error:
        raise refusal(
            f"`{function.__name__}` cannot be traced in this form ({error}); use its plain form", origins_of(everything)
        ) from None
    result = held(HANDLERS[function](*arguments, **keywords))
    if function.__name__ in _ALIASING.split() and arguments and isinstance(arguments[0], Array):
        for alias in result if isinstance(result, list | tuple) else [result]:
            arguments[0].share_memory(alias)
    return result


def _ufunc(ufunc: np.ufunc, method: str, *operands: Like, **keywords: Like) -> Formula:
    name, keywords = ufunc.__name__, {name: value for name, value in keywords.items() if _matters(name, value)}
    if method == "__call__" and ufunc in (np.matmul, np.vecdot):
        return lift(dispatch(ufunc, *operands, **keywords))
    if method == "__call__" and not keywords:
        return ufuncs.call(name, *operands)
    if method == "outer" and not keywords:
        a, b = map(lift, operands)
        return ufuncs.call(name, indexing.read(a, (..., *[None] * b.ndim)), b)
    if method == "reduce" and name in _REDUCTIONS:
        return lift(dispatch(_REDUCTIONS[name], *operands, **{"axis": 0} | keywords))
    if "where" in keywords:
        raise refusal(f"`{name}` cannot be traced with `where=`; write `np.where(condition, a, b)`", origins_of(operands))
    raise ufuncs.unknown(f"{name}.{method}" if method != "__call__" else f"{name} with {', '.join(keywords)}", operands)


class Array(Holder, NDArrayOperatorsMixin):
    """A traced array, or number. As in NumPy, a slice is a view: it reads and writes its base.

    Other views, such as `a.T`, only share a count of writes with it. After a write to one of them, the others cannot be read.
    """

    def __init__(self, formula: Formula, view: tuple["Array", object] | None = None) -> None:
        self._formula = formula
        self._view = view
        self._seen = None if view is None else view[0].formula
        self._writes: list[int] = [0] if view is None else view[0]._writes
        self._writes_seen = 0

    @property
    def formula(self) -> Formula:
        if self._view is None and self._writes_seen != self._writes[0]:
            remedy = "take a `.copy()` of the one that you write to"
            raise self._refusal(f"this array shares its memory, as through `.T` or `reshape`, with one that has been written to; {remedy}")
        if self._view is not None and self._view[0].formula is not self._seen:
            self._seen = self._view[0].formula
            self._formula = indexing.read(self._seen, self._view[1])
        return self._formula

    def assign(self, formula: Formula) -> None:
        if self._view is None:
            self._writes[0] += 1
            self._formula, self._writes_seen = formula, self._writes[0]
        else:
            self._view[0][self._view[1]] = formula

    def share_memory(self, alias: "Array") -> "Array":
        if isinstance(alias, Array) and alias.ndim:
            alias._writes, alias._writes_seen = self._writes, self._writes[0]
        return alias

    @property
    def shape(self) -> tuple[int, ...]:
        return self._formula.sizes

    @property
    def ndim(self) -> int:
        return self._formula.ndim

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype({"f": float, "i": int, "b": bool}[self.formula.kind])

    @property
    def T(self) -> "Array":
        return self.transpose()

    @property
    def real(self) -> "Array":
        return self

    def transpose(self, *axes: Like) -> "Array":
        return self.share_memory(Array(shapes.transpose(self, axes[0] if len(axes) == 1 else axes or None)))

    def reshape(self, *shape: Like) -> "Array":
        return self.share_memory(Array(shapes.reshape(self, shape[0] if len(shape) == 1 else shape)))

    def flatten(self) -> "Array":
        return Array(shapes.ravel(self))

    def item(self) -> "Array":
        return self.reshape(())

    def astype(self, dtype: Like) -> "Array":
        if np.dtype(dtype) == bool:
            return Array(ufuncs.call("logical_and", self, True))
        if _matters("dtype", dtype):
            raise self._refusal(f"a traced array cannot become {np.dtype(dtype)}; keep it as `float`, and use `np.floor` for whole numbers")
        return Array(elementwise(functools.partial(apply, "real"), self))

    def __getattr__(self, name: str) -> Callable[..., Like]:
        if name in _FUNCTIONS:
            return functools.partial(dispatch, _FUNCTIONS[name], self)
        # NumPy applies a ufunc to an array of objects by calling their method of that name.
        if name in ufuncs.REALS:
            return lambda *others: Array(ufuncs.call(name, self, *others))
        if hasattr(np.ndarray, name) and not name.startswith("_"):
            raise ufuncs.unknown(f".{name}", self)
        raise AttributeError(f"an array has no attribute {name!r}")

    def __repr__(self) -> str:
        return f"<traced array of shape {self.formula.shape}>" if self.ndim else "<traced number>"

    def __format__(self, _: str) -> str:
        return repr(self)

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError("len() of a single number; give p and q as lists, such as q=[0.5], if the function takes them for arrays")
        return length(self._formula.shape[0])

    def __iter__(self) -> Iterator["Array"]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, key: object) -> "Array":
        part = indexing.read(self.formula, key)
        items = key if isinstance(key, tuple) else (key,)
        is_view = part.ndim and all(item is None or item is ... or isinstance(item, int | np.integer | slice) for item in items)
        return Array(part, (self, key) if is_view else None)

    def __setitem__(self, key: object, value: object) -> None:
        self.assign(indexing.written(self.formula, key, value))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Like, out: Like = (None,), **keywords: Like) -> "Array":
        result, target = _ufunc(ufunc, method, *operands, **keywords), out[0]
        if isinstance(target, Array) and target.ndim:
            if result.shape != target.formula.shape:
                raise ValueError(f"an output of shape {target.shape} cannot take a result of shape {result.sizes}")
            target.assign(result)
            return target
        # After `a += x`, Python lets the name stand for the result.
        if target is not None and target is not operands[0]:
            raise refusal("a plain array cannot take a traced result through `out=`; use the value that is returned", result.origins)
        return Array(result)

    def __array_function__(self, function: Like, _: object, arguments: Like, keywords: Like) -> Like:
        return dispatch(function, *arguments, **keywords)

    def __array__(self, dtype: Like = None, copy: object = None) -> np.ndarray:
        if (caller := str(sys._getframe(1).f_globals.get("__name__"))).startswith("scipy."):
            raise ufuncs.unknown(".".join(caller.split(".")[:2]), self)
        if dtype not in (None, object) or self.formula.origins is not None or self.formula.kind != "f" or self.size > MOST_OBJECTS:
            remedy = "call NumPy's functions on it as it is, and pass an array that it indexes as a keyword"
            raise self._refusal(f"a traced array has no numbers to put into a plain array; {remedy}")
        current().has_objects = True
        return np.fromiter(map(self.__getitem__, indices(self.shape)), object).reshape(self.shape)

    def _refusal(self, reason: str) -> Exception:
        return refusal(reason, self._formula.origins)

    def __bool__(self) -> NoReturn:
        remedy = "write `np.where(condition, a, b)` for `if`, `&` and `|` for `and` and `or`, and `np.maximum` for `max`"
        raise self._refusal(f"Python cannot branch on the state, the time or a real parameter; {remedy}")

    def __float__(self) -> NoReturn:
        remedy = "write `np.sin` for `math.sin` and so on, drop `float()`, and build arrays with `np.array([x, y])`"
        raise self._refusal(f"a traced value cannot become a Python float; {remedy}")

    def __index__(self) -> NoReturn:
        remedy = "use `np.floor` or `np.where`, and give a keyword that is a size or an index an `int`"
        raise self._refusal(f"a traced value cannot become an integer or an index; {remedy}")

    def __round__(self, _: object = None) -> NoReturn:
        raise self._refusal("`round` would give a Python integer; write `np.round`")

    __complex__ = __float__
    __int__ = __index__


@implements(np.fill_diagonal)
def fill_diagonal(a: Like, val: Like) -> None:
    if not isinstance(a, Array) or a.ndim != 2:
        raise refusal("`fill_diagonal` needs a traced matrix; add `np.diag(values)` to any other", origins_of([a, val]))
    a.assign(indexing.with_diagonal(a.formula, lift(val)))


def captured(value: Like) -> Like:
    return value.view(Captured) if type(value) is np.ndarray and value.dtype.kind in "biuf" else value


def _plain(value: Like) -> Like:
    return value.view(np.ndarray) if isinstance(value, Captured) else value


class Captured(np.ndarray):
    """A plain array. It takes a traced index, and `m[:, None] * m` of it is a formula and not n × n numbers."""

    def __getitem__(self, key: Like) -> Like:
        return Array(indexing.read(lift(self), key)) if is_traced(key) else super().__getitem__(key)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Like, **keywords: Like) -> Like:
        outputs = keywords.get("out", ())
        if any(isinstance(operand, Array) for operand in (*operands, *outputs)):
            return NotImplemented
        if not keywords and _is_worth_tracing(ufunc, method, operands):
            lazy = lift(operands[0])
            lazy = lazy.rearranged(lazy.shape, lambda at: at, frozenset([BROADCAST]))
            return Array(_ufunc(ufunc, method, lazy, operands[1]))
        result = getattr(ufunc, method)(*map(_plain, operands), **keywords | ({"out": tuple(map(_plain, outputs))} if outputs else {}))
        return outputs[0] if len(outputs) == 1 else captured(result)

    def __array_function__(self, function: Like, types: Like, arguments: Like, keywords: Like) -> Like:
        if function is np.outer and len(arguments) == 2 and not keywords:
            return np.multiply.outer(*map(np.ravel, arguments))
        return captured(super().__array_function__(function, types, arguments, keywords))


def _is_worth_tracing(ufunc: np.ufunc, method: str, operands: Like) -> bool:
    """Whether an operation makes a large array out of two much smaller ones."""
    if method not in ("__call__", "outer") or ufunc.signature or len(operands) != 2 or not is_tracing() or BROADCAST in current().plain:
        return False
    a, b = (np.asarray(operand) for operand in operands)
    size = a.size * b.size if method == "outer" else math.prod(np.broadcast_shapes(a.shape, b.shape))
    return size > max(MOST_OBJECTS, 8 * a.size, 8 * b.size) and np.float32 not in (a.dtype, b.dtype)
