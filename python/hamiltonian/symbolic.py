"""What the compiler derives from H, as SymPy expressions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from .expression import Expression
from .tracing.statement import Statement
from .tracing.trace import Trace, traced

if TYPE_CHECKING:
    from .system import System


@dataclass(frozen=True)
class Symbolic:
    """H and what follows from it. The generating function of a step h is S = h·H + h²·K₂ + h³·K₃ + …"""

    energy: sympy.Expr
    k2: sympy.Expr
    k3: sympy.Expr
    gradient: tuple[list[sympy.Expr], list[sympy.Expr]]
    """∂H/∂p and ∂H/∂q."""
    p: list[sympy.Expr]
    q: list[sympy.Expr]
    t: sympy.Expr
    lam: sympy.Expr
    """The λ in K₂ and K₃."""
    parameters: dict[str, Any]
    """A symbol for each keyword, or a flat list of them for an array."""


def _derivative(function: Callable[[Any], Any]) -> Callable[..., Any]:
    x = sympy.Dummy("x")
    return lambda at, n: function(x).diff(x, int(n)).subs(x, at)


def _quotient(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, a: function(a, x) / sympy.gamma(a)


_SAME = "Add Mul And Or Not sqrt cbrt exp ln sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor erf erfc gamma elliptic_k elliptic_e sinc"
# By the names of the graph's operations. An order or a shape comes after x.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in _SAME.split()},
    **{f"bessel_{kind}": lambda x, n, kind=kind: getattr(sympy, f"bessel{kind}")(n, x) for kind in "jik"},
    **{f"{name}_derivative": _derivative(getattr(sympy, name)) for name in ("elliptic_k", "elliptic_e", "sinc")},
    **dict.fromkeys(["Powf", "Powi"], sympy.Pow),
    **dict.fromkeys(["confine", "Cast", "f64::period"], lambda x: x),
    **dict.fromkeys(["round", "nearest"], lambda x: sympy.floor(x + sympy.S.Half)),
    "true": lambda: sympy.true,
    "false": lambda: sympy.false,
    "abs": sympy.Abs,
    "exp_m1": lambda x: sympy.exp(x) - 1,
    "ln_1p": lambda x: sympy.log(1 + x),
    "f64::log10": lambda x: sympy.log(x, 10),
    "f64::log2": lambda x: sympy.log(x, 2),
    "f64::exp2": lambda x: 2**x,
    "f64::rem_euclid": lambda x, y: sympy.Mod(x, abs(y)),
    "f64::%": lambda x, y: sympy.sign(x) * sympy.Mod(abs(x), abs(y)),
    "Div": lambda a, b: a / b,
    "Atan2": sympy.atan2,
    "Hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
    "Select": lambda condition, a, b: sympy.Piecewise((a, condition), (b, True)),
    "Less": sympy.Lt,
    "AtMost": sympy.Le,
    "Equal": sympy.Eq,
    "ln_gamma": sympy.loggamma,
    "polygamma": lambda x, n: sympy.polygamma(n, x),
    "gamma_p": _quotient(sympy.lowergamma),
    "gamma_q": _quotient(sympy.uppergamma),
    "gamma_density": _quotient(lambda a, x: x ** (a - 1) * sympy.exp(-x)),
}


def _number(x: float) -> sympy.Expr:
    """A simple fraction, if x is one to rounding."""
    if not math.isfinite(x):
        return sympy.Float(x)
    fraction = Fraction(x).limit_denominator(10_000)
    return sympy.Rational(fraction) if abs(x) < 1e9 and abs(fraction - x) <= 4 * math.ulp(x) else sympy.Float(x)


def _symbols(name: str, shape: tuple[int, ...]) -> list[sympy.Expr]:
    return [sympy.Symbol(name + "_".join(map(str, at))) for at in np.ndindex(shape)]


def symbolic(system: "System", shape: tuple[int, ...]) -> Symbolic:
    n, keywords = math.prod(shape), {name: 1.0 for name in system.function.defaults} | system.parameters

    def build(trace: Trace) -> None:
        trace.graph.state_as("energy", [Statement(trace, system, shape, keywords).energy()])

    trace = traced(n, build, unroll=True)
    lists = {name: _symbols(name, own) for name, own in trace.parameters.items()}
    state = {"p": _symbols("p", shape), "q": _symbols("q", shape), "t": _symbols("t", ())}
    if isinstance(stated := system.function.call, Expression):
        state |= {role: list(symbols.flat) for role, symbols in stated.symbols.items()}
        lists |= {symbol.name: [symbol] for symbol in stated.parameters}
    leaves, lam = lists | {side: state[side] for side in "pq"}, sympy.Symbol("lambda")

    roots, rows = trace.graph.formulas(n)
    known: dict[int, Any] = {}
    for node, name, operands, numbers in rows:
        arguments, (kind, _, label) = [known[operand] for operand in operands], name.partition(" ")
        if kind in ("Number", "Product"):
            known[node] = _number(numbers[0]) * sympy.Mul(*(base ** int(k) for base, k in zip(arguments, numbers[1:], strict=True)))
        elif kind in ("Load", "Reciprocal"):
            known[node] = leaves[label][arguments[0] if arguments else 0] ** (1 if kind == "Load" else -1)
        elif kind in ("Time", "Lambda"):
            known[node] = state["t"][0] if kind == "Time" else lam
        elif kind in _OPERATIONS:
            known[node] = _OPERATIONS[kind](*arguments)
        else:
            raise TypeError(f"`{system.name}` reads a table or a cutoff, which SymPy has no formula for; write it without")
    energy, k2, k3, *slopes = (known[root] for root in roots)
    parameters = {name: own if trace.parameters[name] else own[0] for name, own in lists.items()}
    return Symbolic(energy, k2, k3, (slopes[:n], slopes[n:]), state["p"], state["q"], state["t"][0], lam, parameters)
