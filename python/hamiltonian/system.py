"""A system: its energy or its Lagrangian, the functions that go with that, and the values of its parameters."""

import copy
import dataclasses
import functools
import io
import operator
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import cloudpickle
import numpy as np

from .expression import Expression, is_expression
from .function import NO_VALUE, Function, parameter
from .tracing import Traced, statement
from .tracing.formula import is_traced
from .tracing.namespace import rebound
from .tracing.trace import is_tracing

if TYPE_CHECKING:
    from .symbolic import Symbolic

# A function, or a SymPy expression.
Stated = TypeVar("Stated")
# One SymPy symbol, or a list of them.
Symbols: TypeAlias = Any
Shape: TypeAlias = int | Sequence[int]

_BRACKETS = ("structure", "bracket", "one_form")
# The arguments that each kind of main function can have, beside t.
_STATES: dict[str, list[tuple[str, ...]]] = {"energy": [("p", "q"), ("z",)], "lagrangian": [("q", "v")], "flow": [("z",)]}


class System:
    """A Hamiltonian system. `system`, `lagrangian` and `flow` make one, and it can still be called as the function that it was."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.others: tuple[Function, ...] = ()
        self._values = dict(function.defaults)
        if not isinstance(function.call, Expression):
            functools.update_wrapper(self, function.call, updated=())

    @property
    def name(self) -> str:
        """That of its function."""
        return self.function.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each keyword that has one."""
        return {name: value for name, value in self._values.items() if value is not NO_VALUE}

    @property
    def is_poisson(self) -> bool:
        """Whether its state is z, and not p and q."""
        return "z" in self.function.roles

    @property
    def is_lagrangian(self) -> bool:
        """Whether its function is L, and not H."""
        return self.function.role == "lagrangian"

    @property
    def is_flow(self) -> bool:
        """Whether its function is ż, and it has no H."""
        return self.function.role == "flow"

    def bind(self, /, **parameters: Any) -> "System":  # noqa: ANN401
        """A copy with other values for some keywords. A new number, or a new array of the same shape, compiles nothing."""
        for name in parameters.keys() - self._values.keys():
            known = f"it has {', '.join(self._values)}" if self._values else "give its function a keyword of that name"
            raise TypeError(f"`{self.name}` has no parameter `{name}`; {known}")
        bound = copy.copy(self)
        bound._values = self._values | {name: parameter(name, value) for name, value in parameters.items()}
        return bound

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:  # noqa: ANN401
        """Calls the function, with the bound values as its defaults. One system can call another."""
        function = self.function
        given = dict(zip(function.positional, arguments, strict=False))
        values = {name: value for name, value in self.parameters.items() if name in function.defaults and name not in given} | keywords
        adapt: Callable[[Any], Any] = rebound if is_tracing() else lambda value: value

        def argument(name: str, value: object) -> object:
            if is_traced(value):
                return adapt(np.asarray)(value)
            return adapt(np.asarray(value, float)[()] if name in function.state else parameter(name, value))

        positional = [*map(argument, given, given.values()), *arguments[len(given) :]]
        return adapt(function.call)(*positional, **{name: argument(name, value) for name, value in values.items()})

    def invariant(self, function: Stated, name: str | None = None) -> Stated:
        """Adds a quantity that a run can report or keep, under the function's name. Use it as `@star.invariant`."""
        return self._add("invariant", function, self._state, name)

    def force(self, function: Stated, name: str | None = None) -> Stated:
        """Adds to ṗ a function of any of p, q, the velocities v and t, which returns an array like p. Several add up."""
        return self._add("force", function, ("p", "q", "v", "t"), name)

    def integral(self, function: Stated, name: str | None = None) -> Stated:
        """Adds a function of the same arguments that returns one number. A run integrates it over time, under the function's name."""
        return self._add("integral", function, self._state if self.is_poisson else ("p", "q", "v", "t"), name)

    def time_scale(self, function: Stated) -> Stated:
        """Gives the system the g in Γ = g·(H − H₀), for variable steps."""
        return self._add("time_scale", function, self._state)

    def constraint(self, function: Stated, name: str | None = None) -> Stated:
        """Adds a function of q whose values must stay zero. It returns a number, an array or a list of those."""
        return self._add("constraint", function, ("q",), name)

    def structure(self, function: Stated) -> Stated:
        """Gives a Poisson system the matrix B(z) of ż = B∇H."""
        return self._add("structure", function, ("z", "t"))

    def bracket(self, function: Stated) -> Stated:
        """Gives a Poisson system its bracket {f, g}, as a function of z and of the gradients `df` and `dg`."""
        return self._add("bracket", function, ("z", "df", "dg", "t"))

    def one_form(self, function: Stated) -> Stated:
        """Gives a Poisson system the ϑ(z) of its Lagrangian ϑ·ż − H."""
        return self._add("one_form", function, ("z", "t"))

    @property
    def _state(self) -> tuple[str, ...]:
        return ("z", "t") if self.is_poisson else ("p", "q", "v", "t") if self.is_lagrangian else ("p", "q", "t")

    def _read(self, role: str, stated: Any, allowed: tuple[str, ...]) -> Function:  # noqa: ANN401
        own = self.function.call
        if not is_expression(stated):
            function = Function.of(stated, role, allowed)
        elif isinstance(own, Expression):
            function = Expression(stated, {name: symbols for name, symbols in own.symbols.items() if name in allowed}).function(role)
        else:
            raise TypeError(f"`{self.name}` is a function, so it has no symbols that an expression could read; give a function")
        for name, default in function.defaults.items():
            first = next((f.defaults[name] for f in (self.function, *self.others) if name in f.defaults), NO_VALUE)
            if default is not NO_VALUE and first is not NO_VALUE and not np.array_equal(default, first):
                raise TypeError(
                    f"`{name}` is a parameter of `{self.name}`, and `{function.name}` has another default; drop that, or rename it"
                )
        return function

    def _add(self, role: str, stated: Stated, allowed: tuple[str, ...], name: str | None = None) -> Stated:
        if role in (*_BRACKETS, "force") and self.is_flow:
            raise TypeError(f"a flow cannot have a `{role}`; let `{self.name}` return all of ż")
        if role == "force" and self.is_poisson:
            raise TypeError(f"a force adds to ṗ, and `{self.name}` has only z; state all of ż with `@flow`")
        roles = {role, *(other.role for other in self.others)}
        if "time_scale" in roles and roles & {"force", "integral"}:
            raise TypeError("variable steps take no force and no integral; remove the `time_scale`, and use adaptive steps")
        if role in _BRACKETS and not self.is_poisson:
            raise TypeError(f"only a Poisson system has a `{role}`; write the energy of `{self.name}` as a function of `z`")
        if role in ("constraint", "time_scale") and self.is_poisson:
            raise TypeError(f"a Poisson system cannot have a `{role}`; write `{self.name}` in p and q")
        function = self._read(role, stated, allowed)
        if name is None and not hasattr(stated, "__code__") or function.name == "<lambda>":
            name = name or f"{role}_{1 + sum(other.role == role for other in self.others)}"
        function = dataclasses.replace(function, name=name or function.name)

        # A cell of a notebook that is run again replaces what it has added.
        def place(own: Function) -> object:
            return "bracket" if own.role in _BRACKETS else own.role if own.role == "time_scale" else (own.role, own.name)

        self.others = tuple({place(own): own for own in (*self.others, function)}.values())
        self._values = self._values | {name: value for name, value in function.defaults.items() if name not in self.parameters}
        return stated

    def keywords_of(self, function: Function | None) -> dict[str, Any]:
        """The values of the parameters, with those that one more function has of its own."""
        values = self._values | {
            name: value for name, value in (function.defaults if function else {}).items() if name not in self.parameters
        }
        for name in (name for name, value in values.items() if value is NO_VALUE):
            own = next(f for f in (self.function, *self.others, function) if f and name in f.defaults)
            remedy = f"give it a default or use `.bind({name}=...)`; the state is called {', '.join(self._state)}"
            raise TypeError(f"`{name}` in `{own.name}` has no value; {remedy}")
        return values

    def trace(self, shape: Shape) -> Traced:
        """Reads the functions as they are now, for a q of this shape. Every run does so at its start."""
        if self.is_poisson and not self.is_flow and not any(other.role in _BRACKETS for other in self.others):
            raise TypeError(f"`{self.name}` is a function of z, so it needs `@{self.name}.structure`, `.bracket` or `.one_form`")
        return statement.state(copy.copy(self), self._shape(shape))

    def trace_function(self, function: object, shape: Shape) -> Traced:
        """The same for one more function of the state, such as that of an event."""
        return statement.state(copy.copy(self), self._shape(shape), self._read("event", function, self._state))

    def symbolic(self, shape: Shape | None = None) -> "Symbolic":
        """H, its gradient, K₂ and K₃ as SymPy expressions, for a q of this shape. One that was stated in SymPy knows its shape."""
        from .symbolic import symbolic

        own = self.function.call
        if self.is_poisson:
            raise TypeError(f"`{self.name}` is a Poisson system, which has no generating function; write it in p and q")
        if shape is None and not isinstance(own, Expression):
            raise TypeError(f"`{self.name}` takes a state of any shape; give that of q, such as `.symbolic(2)`, or `()` for one number")
        return symbolic(self, self._shape(own.shape if shape is None and isinstance(own, Expression) else shape or ()))

    @staticmethod
    def _shape(shape: Shape) -> tuple[int, ...]:
        sizes = tuple(map(operator.index, shape if isinstance(shape, Sequence) else [shape]))
        if any(n < 1 for n in sizes):
            raise ValueError(f"the state has the shape {sizes}; give at least one coordinate")
        return sizes

    def __repr__(self) -> str:
        def text(value: object) -> str:
            return f"<array of shape {value.shape}>" if isinstance(value, np.ndarray) and value.size > 6 else repr(value)

        parameters = [name if value is NO_VALUE else f"{name}={text(value)}" for name, value in self._values.items()]
        return f"<System {self.name}({', '.join([*self.function.state, *parameters])})>"

    def __copy__(self) -> "System":
        own = object.__new__(System)
        own.__dict__.update(self.__dict__)
        return own

    def __reduce__(self) -> tuple[object, ...]:
        """Its functions are stored with their code, so one from a notebook loads in any process."""
        stream = io.BytesIO()
        _Pickler(stream).dump(self)
        return pickle.loads, (stream.getvalue(),)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Stores a system as its fields. An invariant may refer to its own system."""

    def reducer_override(self, value: object) -> object:
        return (object.__new__, (System,), value.__dict__) if isinstance(value, System) else super().reducer_override(value)


def _stated(role: str, stated: Any, symbols: Mapping[str, Symbols], parameters: Mapping[Any, Any] | None) -> System:  # noqa: ANN401
    forms = _STATES[role]
    symbols = {name: own for name, own in symbols.items() if own is not None}
    if is_expression(stated):
        if symbols.keys() - {"t"} not in map(set, forms):
            raise TypeError(f"say which symbols are the state, with {' or '.join(' and '.join(f'`{n}=`' for n in form) for form in forms)}")
        made = System(Expression(stated, symbols).function(role))
    elif symbols:
        raise TypeError(f"`{next(iter(symbols))}=` names the symbols of a SymPy expression; a function has its own arguments")
    elif isinstance(stated, System):
        made = stated
    else:
        made = System(_function(role, stated, forms))
    return made.bind(**{str(name): _number(value) for name, value in parameters.items()}) if parameters else made


def _number(value: Any) -> Any:  # noqa: ANN401
    return float(value) if is_expression(value) else value


def _function(role: str, call: Callable[..., Any], forms: Sequence[tuple[str, ...]]) -> Function:
    found = Function.of(call, role, ("p", "q", "v", "z", "t"))
    for form in forms:
        if found.roles >= set(form):
            return Function.of(call, role, (*form, "t"))
    hint = "; use `@lagrangian` for L(q, v)" if found.roles >= {"q", "v"} else ""
    wanted = " or ".join(f"({', '.join(form)})" for form in forms)
    raise TypeError(
        f"arguments take their roles from their names, and `{found.name}` has ({', '.join(found.positional)}); name them {wanted}{hint}"
    )


def system(
    energy: object,
    *,
    p: Symbols = None,
    q: Symbols = None,
    z: Symbols = None,
    t: Symbols = None,
    parameters: Mapping[Any, Any] | None = None,
) -> System:
    """Makes a system of its energy H(p, q), or H(z) for a Poisson system. H may also take the time `t`.

    >>> @system
    ... def pendulum(p, q, *, g=9.81):
    ...     return p**2 / 2 - g * np.cos(q)

    Keywords are parameters. The function is traced for the shape of the state that a run starts from.

    For a SymPy expression, name the symbols of the state. All others are parameters:
    `system(p**2 / 2 - g * cos(q), p=p, q=q, parameters={g: 9.81})`.
    """
    return _stated("energy", energy, {"p": p, "q": q, "z": z, "t": t}, parameters)


def lagrangian(
    function: object,
    *,
    q: Symbols = None,
    v: Symbols = None,
    t: Symbols = None,
    parameters: Mapping[Any, Any] | None = None,
) -> System:
    """Makes a system of its Lagrangian L(q, v), as `system` does of H. L must be of at most second degree in up to 16 velocities."""
    return _stated("lagrangian", function, {"q": q, "v": v, "t": t}, parameters)


def flow(function: object, *, z: Symbols = None, t: Symbols = None, parameters: Mapping[Any, Any] | None = None) -> System:
    """Makes a system of any ż = f(z, t), as `system` does of H. The function returns an array like z, and the energy counts as 0."""
    return _stated("flow", function, {"z": z, "t": t}, parameters)
