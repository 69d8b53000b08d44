"""The ufuncs of NumPy and of `scipy.special`, by their names, as functions of entries."""

import functools
import math
from collections.abc import Callable

from ._graph import Node
from .formula import Formula, elementwise, lift, origins_of
from .trace import Entry, apply, current, refusal

# Those that are one operation of the graph.
_SAME = "add sqrt cbrt exp exp2 log2 log10 sin cos tan sinh cosh tanh hypot floor ceil trunc copysign erf erfc gamma"
_RENAMED = {
    **{name: name for name in _SAME.split()},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **dict.fromkeys(["power", "float_power"], "powf"),
    **dict.fromkeys(["absolute", "fabs"], "abs"),
    **dict.fromkeys(["maximum", "fmax"], "max"),
    **dict.fromkeys(["minimum", "fmin"], "min"),
    **dict.fromkeys(["positive", "conjugate"], "real"),
    **dict.fromkeys(["radians", "deg2rad"], "to_radians"),
    **dict.fromkeys(["degrees", "rad2deg"], "to_degrees"),
    "subtract": "sub",
    "multiply": "mul",
    "divide": "div",
    "negative": "neg",
    "reciprocal": "recip",
    "fmod": "%",
    "rint": "round",
    "log": "ln",
    "log1p": "ln_1p",
    "expm1": "exp_m1",
    "gammaln": "ln_gamma",
    "ellipk": "elliptic_k",
    "ellipe": "elliptic_e",
}
_BESSEL = {"j": "bessel_j", "i": "bessel_i", "k": "bessel_k"}


def _step(x: Entry, below: Entry, at: Entry, above: Entry) -> Entry:
    step: Entry = apply("select", apply("less", x, 0.0), below, apply("select", apply("less", 0.0, x), above, at))
    return step


def _remainder(x: Entry, y: Entry) -> Entry:
    """It has the sign of y."""
    sign = apply("select", apply("less", y, 0.0), -1.0, 1.0)
    remainder: Entry = apply("mul", sign, apply("rem_euclid", apply("mul", sign, x), y))
    return remainder


def _log_add_exp(x: Entry, y: Entry) -> Entry:
    def from_larger(a: Entry, b: Entry) -> Entry:
        result: Entry = apply("add", a, apply("ln_1p", apply("exp", apply("sub", b, a))))
        return result

    result: Entry = apply("select", apply("less", x, y), from_larger(y, x), from_larger(x, y))
    return result


def _differ(a: Entry, b: Entry) -> Entry:
    result: Entry = apply("select", a, apply("not", b), apply("and", b, True))
    return result


REALS: dict[str, Callable[..., Entry]] = {
    **{name: functools.partial(apply, operation) for name, operation in _RENAMED.items()},
    **{f"{letter}{n}": functools.partial(apply, operation, n) for letter, operation in _BESSEL.items() for n in (0, 1)},
    "psi": functools.partial(apply, "polygamma", 0),
    "square": lambda x: apply("mul", x, x),
    "sign": lambda x: _step(x, -1.0, 0.0, 1.0),
    "heaviside": lambda x, at: _step(x, 0.0, at, 1.0),
    "remainder": _remainder,
    "floor_divide": lambda x, y: apply("floor", apply("div", x, y)),
    "logaddexp": _log_add_exp,
    "expit": lambda x: apply("recip", apply("add", 1.0, apply("exp", apply("neg", x)))),
    "ndtr": lambda x: apply("mul", 0.5, apply("erfc", apply("mul", -math.sqrt(0.5), x))),
}
_CONDITIONS: dict[str, Callable[..., Entry]] = {
    "less": functools.partial(apply, "less"),
    "less_equal": functools.partial(apply, "at_most"),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("at_most", b, a),
    "equal": functools.partial(apply, "equal"),
    "not_equal": lambda a, b: apply("not", apply("equal", a, b)),
    "logical_and": functools.partial(apply, "and"),
    "logical_or": functools.partial(apply, "or"),
    "logical_not": functools.partial(apply, "not"),
    "logical_xor": _differ,
    "isfinite": functools.partial(apply, "is_finite"),
}
# What these are on conditions alone.
_LOGICAL = {
    **dict.fromkeys(["bitwise_and", "multiply", "minimum"], "logical_and"),
    **dict.fromkeys(["bitwise_or", "add", "maximum"], "logical_or"),
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}
# Those whose first argument is an order or a shape.
_FAMILIES = {"jv": "bessel_j", "iv": "bessel_i", "kv": "bessel_k", "kn": "bessel_k", "gammainc": "gamma_p", "gammaincc": "gamma_q"}


def call(name: str, *operands: object) -> Formula:
    """The ufunc with this name."""
    parts = [lift(operand) for operand in operands]
    if name in _LOGICAL and all(part.kind == "b" for part in parts):
        name = _LOGICAL[name]
    if name in _CONDITIONS:
        return elementwise(_CONDITIONS[name], *parts, kind="b")
    if name in REALS:
        return elementwise(REALS[name], *parts)
    if name in _FAMILIES:
        return elementwise(functools.partial(_member, name, parts[0]), *parts)
    raise unknown(name, parts)


def _member(name: str, orders: Formula, order: Entry, x: Entry) -> Entry:
    family = _FAMILIES[name]
    if family.startswith("bessel") and (isinstance(order, Node) or not float(order).is_integer()):
        raise refusal(f"the order of `{name}` must be a whole number; write it as one, or as a keyword with an `int`", orders.origins)
    if not current().graph.is_fixed(order):
        raise refusal(f"the first argument of `{name}` cannot read the state or the time; only the second can")
    member: Entry = apply(family, order, x)
    return member


def unknown(name: str, arguments: object) -> Exception:
    remedy = "write it with other functions, or tabulate it in a `Table`; if it reads only parameters, pass its value as a keyword"
    return refusal(f"`{name}` cannot be traced; {remedy}", origins_of(arguments))
