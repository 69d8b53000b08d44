"""One orbit."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple, NoReturn, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _native
from ._inputs import Array, Flat, Model, Stepping, SystemLike, count, real
from .events import Event, Hits, Samples, States, known, wanted
from .schemes import Gauss, Scheme, Splitting
from .system import System
from .system import system as as_system

_Points = TypeVar("_Points", Samples, Hits)


class Statistics(NamedTuple):
    """The work that a run has done."""

    steps: int
    evaluations: int
    iterations: int
    newton_iterations: int
    second_parameter_steps: int
    missed_steps: int
    rejected_steps: int


class Tuning(NamedTuple):
    """The parameters of one step of `Equip`, what is left of the defect, and how they were found."""

    lam: float
    second_parameter: float
    defect: float
    found: str


class Sensitivities(States):
    """Points of an orbit with their derivatives, time first. `by_start` has a `tangent_map` for each, and `by_parameters` a `sensitivity` by name."""

    t: Array
    by_start: Array
    by_parameters: dict[str, States]


class Integrator:
    """A run of a system from `p` and `q`, from `q` and `v` for a Lagrangian, or from `z` for a Poisson system or a flow.

    With no `scheme` it chooses its own steps, and is accurate to rounding. Output never changes the orbit. After an error or Ctrl-C
    the run holds its last good state and can go on, and the exception's `partial` has the points so far. A copy or a pickle goes on
    exactly as the run would.

    scheme, step: a method such as `Gauss(16)`, and its fixed step. A negative step runs backwards.
    variable_steps: takes steps of about g·`step`, where g is the system's `time_scale`.
    t: the time at the start.
    tolerance, max_step: the error of an adaptive step if more than rounding is allowed, and the longest step.
    solver, max_iterations: how the equations of an implicit step are solved.
    energy_guard: whether to refuse a fixed step that throws the energy off.
    """

    def __init__(
        self,
        system: SystemLike,
        p: ArrayLike | None = None,
        q: ArrayLike | None = None,
        *,
        v: ArrayLike | None = None,
        z: ArrayLike | None = None,
        scheme: Scheme | None = None,
        step: float | None = None,
        variable_steps: bool = False,
        t: float = 0.0,
        tolerance: float | None = None,
        max_step: float | None = None,
        solver: Literal["auto", "fixed_point", "newton"] = "auto",
        max_iterations: int | None = None,
        energy_guard: bool = True,
    ) -> None:
        limits = {"tolerance": tolerance, "max_step": max_step, "max_iterations": max_iterations}
        how = Stepping.of(scheme, step, variable_steps=variable_steps, t=t, solver=solver, energy_guard=energy_guard, **limits)
        self._start(*Model.starting(system, how.t, p=p, q=q, v=v, z=z), how)

    def _start(self, model: Model, state: Flat, how: Stepping) -> None:
        self._model, self._how, self._run = model, how, _native.Run(model.native, *state, how)
        # It is kept for pickles, which begin as the run began.
        self._origin = state
        model.check(model.traced, how.t, state, self.energy)

    @property
    def t(self) -> float:
        """The present time."""
        return self._run.t

    @property
    def p(self) -> Array:
        """The present momenta. To change them, assign a whole array or call `set_state`."""
        return self._block("p", 0)

    @p.setter
    def p(self, p: ArrayLike) -> None:
        self.set_state(p=p)

    @property
    def q(self) -> Array:
        """The present positions."""
        return self._block("q", 1)

    @q.setter
    def q(self, q: ArrayLike) -> None:
        self.set_state(q=q)

    @property
    def z(self) -> Array:
        """The present state of a Poisson system."""
        return self._block("z", 1)

    @z.setter
    def z(self, z: ArrayLike) -> None:
        self.set_state(z=z)

    @property
    def v(self) -> Array:
        """The present velocities ∂H/∂p, or ż."""
        return self._fixed(self._model.native.velocity(self.t, *self._run.state()))

    def _block(self, name: str, place: int) -> Array:
        if self.system.is_poisson != (name == "z"):
            raise AttributeError(f"the state of `{self.system.name}` has no `{name}`; it is {'`z`' if name != 'z' else '`p` and `q`'}")
        return self._fixed(self._run.state()[place])

    def _fixed(self, flat: Array) -> Array:
        """A change to a copy would be lost without a word."""
        flat.flags.writeable = False
        return self._model.shaped(flat)

    @property
    def energy(self) -> float:
        """H at the present state and time."""
        return self._run.readings()[0][0]

    @property
    def energy_error(self) -> float:
        """H − H₀ − `work`, where H₀ is the energy at the start, or after the last change of the state or the system."""
        return self._run.readings()[0][1]

    @property
    def work(self) -> float:
        """The energy that the forces, and the bath of `Langevin`, have put in since H₀ was taken."""
        return self._run.readings()[0][2]

    def invariant(self, name: str) -> float:
        """The present value of the invariant with this name."""
        names = self._model.traced.compiled.invariants
        return self._run.readings()[1][names.index(known("invariant", name, names))]

    def integral(self, name: str) -> float:
        """The integral with this name, from the start of the run."""
        names = self._model.traced.compiled.integrals
        return self._run.readings()[1][names.index(known("integral", name, names)) - len(names)]

    @property
    def system(self) -> System:
        """The system, with the parameters that the run has."""
        return self._model.system

    @property
    def scheme(self) -> Scheme:
        """The scheme."""
        return self._how.scheme

    @property
    def step_size(self) -> float:
        """The step that the run was given, or that an adaptive run will try next."""
        return self._run.step_size

    @property
    def statistics(self) -> Statistics:
        """The work done so far."""
        return Statistics(*self._run.statistics())

    @property
    def tuning(self) -> Tuning | None:
        """That of the last step, if the scheme is `Equip`."""
        return None if (found := self._run.tuning()) is None else Tuning(*found)

    def plan(self) -> str:
        """How this run is computed, and why. Print it."""
        return self._run.plan()

    def step(self) -> None:
        """Takes one step."""
        self._run.step()

    def advance_to(self, t: float, *, progress: bool = False) -> None:
        """Goes forwards or backwards to exactly `t`, with a `progress` bar if you wish."""
        if not progress:
            return self._run.advance_to(real("t", t), None)
        with _inputs.bar(self.t, real("t", t)) as move:
            self._run.advance_to(t, move)

    def sample_at(self, times: ArrayLike, *, progress: bool = False) -> Samples:
        """The points at exactly these times, in the order given. The run ends at the last."""
        listed = _inputs.times(times)
        return self._points(Samples, progress, listed[-1] if len(listed) else self.t, lambda move: self._run.sample_at(listed, move))

    def sample_every(self, steps: int, end: float, *, progress: bool = False) -> Samples:
        """The present point, one after every so many `steps`, and the point at `end`."""
        steps, end = count("steps", steps), real("end", end)
        return self._points(Samples, progress, end, lambda move: self._run.sample_every(steps, end, move))

    def events(self, events: Iterable[Event | Callable[..., Any]], end: float, *, progress: bool = False) -> Hits:
        """Runs to `end`, or to the hit of a terminal event, and gives the hits in the order met. A later search loses and repeats none.

        Ctrl-C stops at the next hit. If none comes soon, or an action raises an exception, the run is as it was before the call.
        """
        listed, end = wanted(events, self._model, self.t, self._run.state()), real("end", end)
        run = self._run

        def find(move: Callable[[float], None] | None) -> tuple[dict[str, Any], BaseException | None]:
            self._run = cast("_native.Run", _Searching())
            try:
                return run.events(listed, end, move)
            finally:
                self._run = run

        return self._points(Hits, progress, end, find)

    def section(self, event: Event | Callable[..., Any], end: float, *, progress: bool = False) -> Hits:
        """The Poincaré section on one surface: `events` for one event."""
        return self.events([event], end, progress=progress)

    def _points(
        self,
        kind: type[_Points],
        progress: bool,
        end: float,
        find: Callable[[Callable[[float], None] | None], tuple[dict[str, Any], BaseException | None]],
    ) -> _Points:
        with _inputs.progress(progress, self.t, end) as move:
            columns, error = find(move)
            if error is not None:
                vars(error)["partial"] = kind(self._model, columns)
                raise error
        return kind(self._model, columns)

    def set_state(self, p: ArrayLike | None = None, q: ArrayLike | None = None, *, v: ArrayLike | None = None, z: ArrayLike | None = None) -> None:
        """Goes on from another state. A block that is left out stays as it is. H₀ becomes the new energy."""
        if not self.system.is_poisson:
            p, q = self.p if p is None and v is None else p, self.q if q is None else q
        self._run.set_state(*self._model.flat(self.t, _inputs.blocks(self.system, p=p, q=q, v=v, z=z)))

    def set_system(self, system: SystemLike) -> None:
        """Goes on with another system, such as `run.system.bind(g=2)`. H₀ becomes its energy."""
        model = Model(as_system(system), self._model.shape)
        if model.system.is_poisson == self.system.is_poisson:
            state = self._run.state()
            model.check(model.traced, self.t, state, _native.Function(model.native, model.size).value(self.t, *state))
        self._run.set_system(model.native)
        self._model, self._origin, self._how = model, self._run.state(), dataclasses.replace(self._how, t=self.t)

    def set_step(self, step: float) -> None:
        """Goes on with another step. Only a constant step keeps the energy error bounded."""
        self._run.set_step(real("step", step))

    def tangent_map(self, t: float) -> Array:
        """∂(P, Q)/∂(p, q) of the steps from here to `t`, over all the numbers of p and then q, or of z. The run does not move."""
        return _square(self._run.tangent_map(real("t", t), False))

    def monodromy(self, period: float) -> Array:
        """The tangent map over one `period` of the periodic orbit through the present state."""
        return _square(self._run.tangent_map(real("period", period), True))

    def lyapunov_spectrum(self, duration: float) -> Array:
        """All the Lyapunov exponents over this `duration`, largest first. The run does not move."""
        return self.lyapunov_exponents(sum(map(len, self._origin)), duration)

    def lyapunov_exponents(self, number: int, duration: float) -> Array:
        """So many of the largest, at a cost in proportion to their `number`."""
        return self._run.lyapunov_exponents(count("number", number), real("duration", duration))

    def megno(self, duration: float) -> float:
        """The mean exponential growth factor of nearby orbits. It tends to 2 on a regular orbit, and grows on a chaotic one."""
        return self._run.megno(real("duration", duration))

    def sensitivity(self, parameter: str, times: ArrayLike) -> States:
        """∂p/∂θ and ∂q/∂θ (or ∂z/∂θ) at these `times`, for the keyword θ. The present state is held fixed, and the run does not move.

        The axes are the times, those of θ if it is an array, and those of the state.
        """
        model, listed = self._model, _inputs.times(times)
        shape = self._shape_of(parameter)
        slopes = np.zeros((len(listed), math.prod(shape), sum(map(len, self._origin))))
        for index in range(slopes.shape[1] * model.native.reads(parameter)):
            slopes[:, index] = self._run.sensitivity(parameter, index, listed).reshape(slopes[:, index].shape)
        return self._states(slopes, len(listed), *shape)

    def derivatives_at(self, parameters: str | Iterable[str], times: ArrayLike) -> Sensitivities:
        """All that a fit needs at these `times`: the state, and its derivatives in the present state and in these keywords.

        The run does not move. An adaptive run of a small system gets them all in one pass.
        """
        shapes = {name: self._shape_of(name) for name in ([parameters] if isinstance(parameters, str) else parameters)}
        listed, size = _inputs.times(times), sum(map(len, self._origin))
        read = {name: math.prod(shape) for name, shape in shapes.items() if self._model.native.reads(name)}
        rows = self._run.derivatives_at(list(read), listed).reshape(len(listed), 1 + size + sum(read.values()), size)
        state, by_start, *others, _ = np.split(rows, np.cumsum([1, size, *read.values()]), axis=1)
        found = dict(zip(read, others, strict=True))
        points = Sensitivities(self._model, state[..., : -self._model.size], state[..., -self._model.size :], len(listed))
        points.t, points.by_start = listed, by_start.transpose(0, 2, 1)
        points.by_parameters = {
            name: self._states(found.get(name, np.zeros((len(listed), math.prod(shape), size))), len(listed), *shape)
            for name, shape in shapes.items()
        }
        return points

    def _shape_of(self, parameter: str) -> tuple[int, ...]:
        if (shape := self._model.traced.parameters.get(parameter)) is None:
            raise ValueError(f"`{self.system.name}` has no real parameter {parameter!r}; it has {list(self._model.traced.parameters)}")
        return shape

    def _states(self, rows: Array, *leading: int) -> States:
        return States(self._model, rows[..., : -self._model.size], rows[..., -self._model.size :], *leading)

    def constraint_forces(self) -> Array:
        """The force of all constraints on each coordinate, −Σ λₖ ∂gₖ/∂q."""
        return self._model.shaped(self._run.constraint_forces())

    def multipliers(self, name: str) -> Array:
        """The λ of each value of the constraint with this name. For a distance less its length, that is the tension."""
        return self._run.multipliers(name)

    def save_checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Writes all that the run needs to go on. The file is replaced in one move, so a kill leaves the earlier one whole."""
        self._run.save_checkpoint(path)

    def load_checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Goes on from a checkpoint. Make the run as the saved one was made. A file of another system or scheme is an `OSError`."""
        self._run.load_checkpoint(path)

    def __getstate__(self) -> tuple[object, ...]:
        how = self._how if self._how.step is None else dataclasses.replace(self._how, step=self.step_size)
        return self.system, self._model.shape, self._origin, how, self._run.checkpoint()

    def __setstate__(self, stored: tuple[System, tuple[int, ...], Flat, Stepping, bytes]) -> None:
        system, shape, origin, how, checkpoint = stored
        self._start(Model(system, shape), origin, how)
        self._run.resume(checkpoint)

    def __repr__(self) -> str:
        return f"<Integrator: {self._run.summary()}>"


class _Searching:
    """Stands in for a run while it searches for events."""

    def __getattr__(self, _: str) -> NoReturn:
        raise RuntimeError("this run is in a search for events; an action can take `t`, `p` and `q` as arguments, and return the new state")


def _square(columns: Array) -> Array:
    size = math.isqrt(len(columns))
    return columns.reshape(size, size).T


class Solution(States):
    """The end state of `integrate`, with the `scheme` and the `step` that it chose, and an `error_estimate`."""

    scheme: Scheme
    step: float
    error_estimate: float


def integrate(
    system: SystemLike,
    p: ArrayLike | None = None,
    q: ArrayLike | None = None,
    *,
    v: ArrayLike | None = None,
    z: ArrayLike | None = None,
    end: float,
    accuracy: float,
) -> Solution:
    """Runs from time 0 to `end`, with a symplectic scheme and a fixed step that pilot runs choose for this relative `accuracy`."""
    model, state = Model.starting(system, 0.0, p=p, q=q, v=v, z=z)
    if math.isfinite(energy := _native.Function(model.native, model.size).value(0.0, *state)):
        model.check(model.traced, 0.0, state, energy)
    last, (is_gauss, order), step, estimate = _native.integrate(model.native, *state, real("end", end), real("accuracy", accuracy))
    solution = Solution(model, *last)
    solution.scheme, solution.step, solution.error_estimate = (Gauss if is_gauss else Splitting)(order), step, estimate
    return solution
