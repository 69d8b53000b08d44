"""A SymPy expression as a function of NumPy arrays, which is then traced like any other."""

import functools
import importlib
import math
import operator
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .function import NO_VALUE, Function
from .tracing.formula import is_traced
from .tracing.namespace import OWN
from .tracing.trace import TracingError


def _scipy(name: str) -> Callable[..., Any]:
    return lambda *arguments: getattr(importlib.import_module("scipy.special"), name)(*arguments)


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(operation, operands)


def _piecewise(*branches: tuple[Any, Any]) -> Any:  # noqa: ANN401
    return np.where(branches[0][1], branches[0][0], _piecewise(*branches[1:])) if branches else math.nan


_SAME = "exp log sin cos tan sinh cosh tanh floor sign"
_SPECIAL = {"erf": "erf", "erfc": "erfc", "gamma": "gamma", "loggamma": "gammaln", "besselj": "jv", "besseli": "iv", "besselk": "kv"}
_RECIPROCAL = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
# By the names of SymPy's classes.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _SAME.split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{name: lambda x, own=own: 1 / getattr(np, own)(x) for name, own in _RECIPROCAL.items()},
    **{name: _scipy(own) for name, own in _SPECIAL.items()},
    "elliptic_k": _scipy("ellipk"),
    "elliptic_e": lambda m: _scipy("ellipe")(m),
    "lowergamma": lambda a, x: _scipy("gamma")(a) * _scipy("gammainc")(a, x),
    "uppergamma": lambda a, x: _scipy("gamma")(a) * _scipy("gammaincc")(a, x),
    "sinc": lambda x: np.sinc(x / math.pi),
    "Add": _folded(operator.add),
    "Mul": _folded(operator.mul),
    "Pow": np.power,
    "Mod": np.remainder,
    "Abs": np.abs,
    "ceiling": np.ceil,
    "Heaviside": np.heaviside,
    "Max": _folded(np.maximum),
    "Min": _folded(np.minimum),
    "Piecewise": _piecewise,
    "ExprCondPair": lambda *branch: branch,
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    "And": _folded(np.logical_and),
    "Or": _folded(np.logical_or),
    "Not": np.logical_not,
    "StrictLessThan": np.less,
    "LessThan": np.less_equal,
    "StrictGreaterThan": np.greater,
    "GreaterThan": np.greater_equal,
    "Equality": np.equal,
    "Unequality": np.not_equal,
}


def is_expression(value: object) -> bool:
    """Whether it is one of SymPy's, a matrix of them, or a list of them."""
    sympy = sys.modules.get("sympy")
    if isinstance(value, list | tuple):
        return any(map(is_expression, value))
    return sympy is not None and isinstance(value, sympy.Basic | sympy.MatrixBase)


def _flat(value: Any) -> np.ndarray:  # noqa: ANN401
    """An array of SymPy's objects. A column counts as a vector."""
    array = np.array(value.tolist() if getattr(value, "is_Matrix", False) else value, object)
    return array[:, 0] if getattr(value, "is_Matrix", False) and array.shape[1] == 1 else array


class Expression:
    """An expression, with the symbols that stand for each part of the state. They can also be such as x(t) and its derivative."""

    def __init__(self, expression: object, symbols: Mapping[str, object]) -> None:
        self.expression = _flat(expression)
        self.symbols = {role: _flat(own) for role, own in symbols.items()}
        shapes = {role: own.shape for role, own in self.symbols.items() if role != "t"}
        state = [symbol for own in self.symbols.values() for symbol in own.flat]
        if len(set(shapes.values())) > 1 or len(set(state)) < len(state) or not all(map(is_expression, state)):
            raise ValueError(f"the symbols of the state are {dict(symbols)}; give different SymPy symbols, and as many for each half")
        self.shape: tuple[int, ...] = next(iter(shapes.values()))
        self.parameters = {symbol for own in self.expression.flat if is_expression(own) for symbol in _free(own, set(state))}
        names = [symbol.name for symbol in self.parameters]
        for name in names:
            if names.count(name) > 1 or name in self.symbols or name in map(str, state):
                raise ValueError(
                    f"a parameter is called `{name}`, as is another symbol or a part of the state; give each a name of its own"
                )

    def function(self, role: str) -> Function:
        defaults = dict.fromkeys(sorted(symbol.name for symbol in self.parameters), NO_VALUE)
        name = {"energy": "H", "lagrangian": "L"}.get(role, role)
        return Function(self, name, role, tuple(self.symbols), {name: name for name in self.symbols}, defaults)

    def __call__(self, /, *state: Any, **keywords: Any) -> Any:  # noqa: ANN401
        given = dict(zip(self.symbols, state, strict=False)) | keywords
        for name in {*self.symbols, *(symbol.name for symbol in self.parameters)} - given.keys():
            raise TypeError(f"`{name}` has no value; pass it as an argument")
        known = {symbol: given[symbol.name] for symbol in self.parameters}
        for role, symbols in self.symbols.items():
            if np.size(given[role]) != symbols.size:
                raise ValueError(
                    f"`{role}` has the shape {np.shape(given[role])}, and its symbols have {symbols.shape}; give one number for each"
                )
            known.update(zip(symbols.flat, np.ravel(given[role]), strict=True))
        values = [_value(own, known) for own in self.expression.flat]
        return np.reshape(OWN[np.array](values) if is_traced(values) else np.array(values), self.expression.shape)[()]  # type: ignore[call-overload]


def _free(expression: Any, state: set[object]) -> set[Any]:  # noqa: ANN401
    """The symbols in an expression, but for the state."""
    sympy = sys.modules["sympy"]
    return expression.xreplace({own: sympy.Dummy() for own in state if not own.is_Symbol}).free_symbols & expression.free_symbols - state  # type: ignore[attr-defined, no-any-return]


def _value(expression: Any, known: dict[object, Any]) -> Any:  # noqa: ANN401
    if expression in known:
        return known[expression]
    if not is_expression(expression) or getattr(expression, "is_number", False) and expression.is_extended_real:
        return float(expression)
    name = type(expression).__name__
    if name not in _FUNCTIONS or name == "elliptic_e" and len(expression.args) > 1:
        raise TracingError(
            f"SymPy's `{name}` in `{expression}` cannot be traced; call `.doit()` or `.rewrite()`, or name it as a part of the state"
        )
    known[expression] = _FUNCTIONS[name](*[_value(argument, known) for argument in expression.args])
    return known[expression]
