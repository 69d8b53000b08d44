"""Many orbits at once, in vector lanes and on all cores."""

import enum
import math
import os
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _inputs, _native
from ._inputs import NOTHING, Array, Model, Stepping, SystemLike, count, real, reals
from .events import Event, Hits, States, known, wanted
from .schemes import Scheme
from .system import System
from .system import system as as_system


class Status(enum.IntEnum):
    """How a member has ended."""

    FINISHED = 0
    """It reached the end."""
    ESCAPED = 1
    """Its `escape` function became positive."""
    FAILED = 2
    """It could not start, or a step failed. `Outcomes.errors` says why."""
    STOPPED = 3
    """It met a terminal event."""
    INACCURATE = 4
    """Its energy error went beyond the `energy_tolerance`."""


class Outcomes(States):
    """What has become of each member, members first. What a member did not reach is NaN.

    status: a `Status` for each. `errors` has the message of each that has failed, by its row.
    t, p, q (or z), energy_error, work: its last good state.
    integrals, sample_integrals: by name, the values there, and at the `times`.
    samples: its `p` and `q` (or `z`) at the `times`, which are the second axis.
    hits: those of the `events`, of all members together. `hits.member` tells whose each is.
    min, max: a column for each function of `extremes`.
    megno, lyapunov: with `chaos`, ⟨Y⟩ and the largest Lyapunov exponent.
    """

    def __init__(self, model: Model, asked: types.SimpleNamespace, found: dict[str, Any], hits: dict[str, Any], errors: dict[int, str]) -> None:
        self.status: NDArray[np.uint8] = found["status"]
        self.t: Array = found["t"]
        super().__init__(model, found["p"], found["q"], len(self))
        self.energy_error: Array = found["energy_error"]
        self.work: Array = found["work"]
        names = model.traced.compiled.integrals
        integrals = found["integrals"].reshape(len(self), len(names), 1 + len(asked.times))
        self.integrals: dict[str, Array] = {name: integrals[:, k, 0] for k, name in enumerate(names)}
        self.sample_integrals: dict[str, Array] = {name: integrals[:, k, 1:] for k, name in enumerate(names)}
        self.errors = errors
        self.samples = States(model, found["sample_p"], found["sample_q"], len(self), len(asked.times))
        self.hits = Hits(model, hits)
        self.min: Array = found["min"].reshape(len(self), len(asked.extremes))
        self.max: Array = found["max"].reshape(len(self), len(asked.extremes))
        self.megno: Array = found["megno"]
        self.lyapunov: Array = found["lyapunov"]

    def integral(self, name: str) -> Array:
        """The integral with this name, up to the last good state of each member."""
        return self.integrals[known("integral", name, self.integrals)]

    def __len__(self) -> int:
        return len(self.t)


def ensemble(
    system: SystemLike,
    p: ArrayLike | None = None,
    q: ArrayLike | None = None,
    *,
    v: ArrayLike | None = None,
    z: ArrayLike | None = None,
    end: ArrayLike,
    parameters: Mapping[str, ArrayLike] | None = None,
    times: ArrayLike = (),
    events: Event | Iterable[Event | Callable[..., Any]] = (),
    extremes: Iterable[Callable[..., Any]] = (),
    escape: Callable[..., Any] | None = None,
    escape_every: int = 1,
    energy_tolerance: float | None = None,
    chaos: bool = False,
    journal: str | os.PathLike[str] | None = None,
    progress: bool = False,
    scheme: Scheme | None = None,
    step: float | None = None,
    variable_steps: bool = False,
    t: ArrayLike = 0.0,
    tolerance: float | None = None,
    max_step: float | None = None,
    solver: Literal["auto", "fixed_point", "newton"] = "auto",
    max_iterations: int | None = None,
    energy_guard: bool = True,
) -> Outcomes:
    """Runs many members to the time `end`. One that fails does not disturb the others, and no result depends on the number of cores.

    p, q, v, z: the starts, with the members along the first axis. An axis of length 1 serves all members.
    t, end: the times of the start and of the end, for all members or for each.
    parameters: for some keywords, a value for each member. `system.bind(g=values)` does the same, if `values` has one axis more
        than the default of `g` and H could not take it whole.
    times: at which each member is sampled, in order. One with its own `t` or `end` has NaN outside those.
    events: what each member is watched for.
    extremes: functions of the state whose least and greatest values are wanted.
    escape, escape_every: a function of the state that ends a member once it is positive, and the steps between two looks at it.
    energy_tolerance: the |H − H₀| at which a member is given up.
    chaos: whether to work out MEGNO and the largest Lyapunov exponent.
    journal: a file that keeps each outcome. The same call then resumes after Ctrl-C or a kill.
    progress: whether to show a bar.

    The other keywords are those of `Integrator`.
    """
    limits = {"tolerance": tolerance, "max_step": max_step, "max_iterations": max_iterations}
    spans = {"t": _inputs.times(t, "t"), "end": _inputs.times(end, "end")} if np.ndim(t) or np.ndim(end) else {}
    _members([*spans.items(), ("t", np.zeros(1))])
    t0, t1 = (own[0] for own in spans.values()) if spans else (t, end)
    how = Stepping.of(scheme, step, variable_steps=variable_steps, t=t0, solver=solver, energy_guard=energy_guard, **limits)
    own = as_system(system)
    starts = {name: np.atleast_1d(block) for name, block in _inputs.blocks(own, p=p, q=q, v=v, z=z).items()}
    shape = starts["z" if own.is_poisson else "q"].shape[1:]
    varied = {name: np.atleast_1d(reals(name, values)) for name, values in (parameters or {}).items()}
    members = _members([*starts.items(), *varied.items(), *spans.items()])
    varied = _bound_to_each(own.bind(**_firsts(varied)), shape, members, varied.keys()) | varied
    members = _members([*starts.items(), *varied.items(), *spans.items()])
    model = Model(own.bind(**_firsts(varied)), shape)
    for name in varied.keys() - model.traced.parameters.keys():
        raise ValueError(f"`{name}` is no real parameter of `{own.name}`, so it cannot differ between members; give each value an ensemble")
    first = model.flat(how.t, {name: block[0] for name, block in starts.items()})
    is_regular = math.isfinite(energy := _native.Function(model.native, model.size).value(how.t, *first))
    if is_regular:
        model.check(model.traced, how.t, first, energy)

    def function(native: _native.Function, bound: _native.System) -> _native.Function:
        for name in filter(bound.reads, varied):
            raise ValueError(f"an event, an extreme or `escape` reads `{name}`, which differs between members; write it without that")
        return native

    at = (how.t, first if is_regular else None)
    asked = types.SimpleNamespace(
        end=real("end", cast("float", t1)),
        spans=tuple(np.broadcast_to(own, members).tolist() for own in spans.values()) or None,
        times=_inputs.times(times).tolist(),
        events=[event for event in wanted(events, model, *at) if function(event.function, event.system)],
        extremes=[function(*model.function(ranged, *at)) for ranged in extremes],
        escape=None if escape is None else (count("escape_every", escape_every), function(*model.function(escape, *at))),
        energy_tolerance=None if energy_tolerance is None else real("energy_tolerance", energy_tolerance),
        chaos=bool(chaos),
        journal=journal,
    )

    def rows(array: Array) -> Array:
        return np.ascontiguousarray(np.broadcast_to(array, (members, *array.shape[1:]))).reshape(-1)

    flat = (members, rows(starts.get("p", starts.get("v", NOTHING[None]))), rows(starts["z" if own.is_poisson else "q"]), "v" in starts)
    with _inputs.progress(progress, 0, members, "members") as move:
        found, hits, errors = _native.ensemble(model.native, flat, [(name, rows(each)) for name, each in varied.items()], how, asked, move)
    return Outcomes(model, asked, found, hits, dict(errors))


def _firsts(varied: dict[str, Array]) -> dict[str, Array]:
    return {name: values[0] for name, values in varied.items()}


def _bound_to_each(system: System, shape: tuple[int, ...], members: int, settled: Iterable[str]) -> dict[str, Array]:
    """The keywords whose values have one axis more than their defaults, if H cannot take them whole."""
    defaults = {name: value for function in (*system.others, system.function) for name, value in function.defaults.items()}
    axes = {name: np.ndim(value) for name, value in defaults.items() if isinstance(value, int | float | np.number | np.ndarray)}
    values = {name: value for name, value in system.parameters.items() if name in axes and name not in settled}
    longer = {name: value for name, value in values.items() if np.ndim(value) == axes[name] + 1}
    try:
        if longer:
            system.trace(shape)
    except (TypeError, ValueError, IndexError):
        return {name: reals(name, value) for name, value in longer.items()}
    for name in (name for name, value in longer.items() if len(value) > 1 and members in (1, len(value))):
        raise ValueError(
            f"`{name}` could be an array that H reads, or a value for each member; say which with "
            f'`parameters={{"{name}": [array]}}` or `parameters={{"{name}": values}}`'
        )
    return {}


def _members(arrays: list[tuple[str, Array]]) -> int:
    """The length that the first axes of these share."""
    members = max(len(array) for _, array in arrays)
    for name, array in arrays:
        if len(array) not in (1, members) or not members:
            remedy = f"give {members}, one for each member, or put a single value in a list" if members else "give at least one member"
            raise ValueError(f"`{name}` has the shape {array.shape}, with {len(array)} along its first axis; {remedy}")
    return members
