"""Conditions that a run watches for, and the points that it gives."""

import dataclasses
import inspect
import pickle
from collections.abc import Callable, Iterable
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from ._inputs import Array, Flat, Model, blocks, real


@dataclasses.dataclass(frozen=True)
class Event:
    """The times at which a function of the state changes its sign.

    function: takes any of p, q and t by name (z for a Poisson system, and v too for a Lagrangian), and the system's keywords.
        It is traced and compiled, as the system is.
    direction: +1 counts only the crossings at which it grows with time, and −1 those at which it falls.
    terminal: whether the first hit ends the search.
    action: changes the state at each hit. It takes any of p, q and t (or z and t), and returns the new `p, q` (or z), or changes
        those arrays in place. It is ordinary Python. A journal calls it once more at each hit, to recognise it.
    angle: the function is then an angle, and hits are where it passes this value modulo 2π.
    """

    function: Callable[..., Any]
    direction: int = 0
    terminal: bool = False
    action: Callable[..., Any] | None = None
    angle: float | None = None

    def __post_init__(self) -> None:
        if self.direction not in (-1, 0, 1):
            raise ValueError(f"`direction` is {self.direction!r}; give +1, -1, or 0 for both")
        if not (self.action is None or callable(self.action)):
            raise TypeError(f"`action` is {self.action!r}; give a function that returns the new state")

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (cloudpickle.dumps(vars(self)),)


def _unpickled(fields: bytes) -> Event:
    return Event(**pickle.loads(fields))


class Wanted:
    """An event as the extension takes it."""

    def __init__(self, event: Event, model: Model, t: float, state: Flat | None) -> None:
        self.function, self.system = model.function(event.function, t, state)
        self.direction, self.terminal = int(event.direction), bool(event.terminal)
        self.angle = None if event.angle is None else real("angle", event.angle)
        self.action = None if event.action is None else _flat_action(event.action, model)


def wanted(events: Event | Callable[..., Any] | Iterable[Event | Callable[..., Any]], model: Model, t: float, state: Flat | None) -> list[Wanted]:
    """One event or several. A bare function counts in both directions."""
    listed = events if isinstance(events, Iterable) else [events]
    return [Wanted(event if isinstance(event, Event) else Event(event), model, t, state) for event in listed]


def _flat_action(action: Callable[..., Any], model: Model) -> Callable[[float, Array, Array], Flat]:
    names = ["z"] if model.system.is_poisson else ["p", "q"]
    arguments = inspect.signature(action).parameters
    for name, own in arguments.items():
        if name not in (*names, "t") and own.default is own.empty:
            raise TypeError(f"the action takes `{name}`; its arguments can be {', '.join(names)} and t")

    def act(t: float, p: Array, q: Array) -> Flat:
        state = {name: block.reshape(model.shape) for name, block in zip(names[::-1], (q, p), strict=False)}
        result = action(**{name: value for name, value in (state | {"t": t}).items() if name in arguments})
        if result is not None and len(names) == 2 and not (isinstance(result, tuple | list) and len(result) == 2):
            raise TypeError(f"the action returned {result!r}; return the new `p, q`")
        if result is not None:
            state = dict(zip(names, result if len(names) == 2 else [result], strict=True))
        return model.flat(t, blocks(model.system, **state))

    return act


class States:
    """Arrays of p and q, or of z."""

    def __init__(self, model: Model, p: Array, q: Array, *leading: int) -> None:
        if model.system.is_poisson:
            self.z = model.shaped(q, *leading)
        else:
            self.p, self.q = model.shaped(p, *leading), model.shaped(q, *leading)

    def __repr__(self) -> str:
        fields = (f"{name}: {value.shape}" for name, value in vars(self).items() if isinstance(value, np.ndarray | np.floating))
        return f"<{type(self).__name__} with {', '.join(fields)}>"


class Samples(States):
    """Points of an orbit, time first: `t`, `p` and `q` (or `z`), `energy`, `energy_error`, `work`, and `invariants` and `integrals` by name."""

    def __init__(self, model: Model, columns: dict[str, Any]) -> None:
        self.t: Array = columns["t"]
        super().__init__(model, columns["p"], columns["q"], len(self.t))
        self.energy: Array = columns["energy"]
        self.energy_error: Array = columns["energy_error"]
        self.work: Array = columns["work"]
        invariants, integrals = model.traced.compiled.invariants, model.traced.compiled.integrals
        quantities = columns["quantities"].reshape(len(self.t), len(invariants) + len(integrals)).T
        self.invariants: dict[str, Array] = dict(zip(invariants, quantities, strict=False))
        self.integrals: dict[str, Array] = dict(zip(integrals, quantities[len(invariants) :], strict=True))

    def __len__(self) -> int:
        return len(self.t)

    def invariant(self, name: str) -> Array:
        """The values of the invariant with this name."""
        return self.invariants[known("invariant", name, self.invariants)]

    def integral(self, name: str) -> Array:
        """The values of the integral with this name."""
        return self.integrals[known("integral", name, self.integrals)]


class Hits(Samples):
    """The points at which events were met, before any action.

    `event` is the place of each in the list of events, `rising` its direction, and `member` its row in an ensemble.
    """

    def __init__(self, model: Model, columns: dict[str, Any]) -> None:
        super().__init__(model, columns)
        self.event: NDArray[np.int64] = columns["event"]
        self.rising: NDArray[np.bool_] = columns["rising"]
        self.member: NDArray[np.int64] = columns["member"]


def known(role: str, name: str, names: Iterable[str]) -> str:
    """The `name`, if it is one of those that have this `role`."""
    if name not in names:
        raise ValueError(f"there is no {role} {name!r}; the system has {list(names)}, and `@system.{role}` adds one")
    return name
