"""A run whose bodies come and go."""

import math
import os
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _inputs, _native
from .._inputs import Array, Model, Stepping, SystemLike, count, real, reals
from ..schemes import Scheme, WisdomHolman
from ..system import system as as_system
from . import _compiled
from .elements import Elements, vectors
from .gravity import Gravity


class Body(NamedTuple):
    """One body. Its `id` is its row at the start, or the next free number if it was added. No other body ever gets it."""

    id: int
    mass: float
    radius: float
    q: Sequence[float]
    v: Sequence[float]


class Incident(NamedTuple):
    """The collision of a `body` with a lighter `other`, or its escape, which has no other. Both are as they were just before."""

    t: float
    body: Body
    other: Body | None


@dataclass(frozen=True)
class Bodies:
    """Arrays with a row for each body, and for samples with the time before that. A body that is not there at a time has NaN."""

    t: float | Array
    id: NDArray[np.int64]
    mass: Array
    radius: Array
    q: Array
    v: Array

    def __len__(self) -> int:
        return len(self.id)


class Simulation:
    """A run of bodies that can collide, escape, and be added or removed, with any scheme. Collisions are found between the steps too.

    radii: one for each body, or one for all. Two bodies collide when they touch, unless both are massless.
    collisions: with "merge" they become one, with their mass, momentum and volume, and the id of the heavier. With "bounce" they part
        at the share `restitution` of the speed at which they approached. With "stop" the run ends there.
    escape: the distance from body 0 at which a body is removed.
    system: for an H of your own that adds to the gravity. It is called as `system(gravity, ids)` whenever the bodies have changed.

    The other keywords are those of `Integrator`.
    """

    def __init__(
        self,
        gravity: Gravity,
        p: ArrayLike,
        q: ArrayLike,
        *,
        radii: ArrayLike = 0.0,
        collisions: Literal["merge", "bounce", "stop"] = "merge",
        restitution: float = 1.0,
        escape: float = math.inf,
        system: Callable[[Gravity, list[int]], SystemLike] | None = None,
        scheme: Scheme | None = None,
        step: float | None = None,
        t: float = 0.0,
        tolerance: float | None = None,
        max_step: float | None = None,
        energy_guard: bool = True,
    ) -> None:
        if not isinstance(gravity, Gravity):
            raise TypeError(f"{gravity!r} is no `Gravity`; give the one that your H adds to, and make your H of it with `system=`")
        if collisions not in ("merge", "bounce", "stop"):
            raise ValueError(f'`collisions` is {collisions!r}; give "merge", "bounce" or "stop"')

        limits = {"tolerance": tolerance, "max_step": max_step, "max_iterations": None, "energy_guard": energy_guard}
        how, n = Stepping.of(scheme, step, variable_steps=False, t=t, solver="auto", **limits), len(gravity.masses)
        if (state := gravity._joined(p, q)).ndim > 3:
            raise ValueError(f"the state has the shape {state.shape[:-3] + (n, 3)}; give that of one system")
        rules = types.SimpleNamespace(
            radii=_inputs.times(radii if np.ndim(radii) else np.full(n, radii), "radii").tolist(),
            collisions=collisions,
            restitution=real("restitution", restitution),
            escape=real("escape", escape),
        )

        def model(masses: ArrayLike, ids: list[int]) -> Model:
            own = gravity.bind(masses=masses)
            return Model(as_system(system(own, ids)) if system else own, (len(ids), 3))

        def traced(masses: list[float], ids: list[int]) -> _native.System:
            return model(masses, ids).native

        is_plain = system is None and not gravity.others and isinstance(scheme, WisdomHolman)
        self._g = gravity.g
        self._run = _compiled.Simulation(gravity._native(), None if is_plain else traced, state.reshape(-1), how, rules)
        if system:
            first = model(gravity.true_masses, list(range(n)))
            first.check(first.traced, how.t, (state[0].reshape(-1), state[1].reshape(-1)), self.energy)

    @property
    def t(self) -> float:
        """The present time."""
        return self._run.t

    @property
    def bodies(self) -> Bodies:
        """Those that are there now."""
        return Bodies(self.t, *map(np.array, zip(*self._run.bodies(), strict=True)))

    @property
    def incidents(self) -> list[Incident]:
        """The collisions and the escapes so far."""
        return [Incident(t, Body(*body), other and Body(*other)) for t, body, other in self._run.incidents()]

    @property
    def energy(self) -> float:
        """H of the present bodies."""
        return self._run.energies()[0]

    @property
    def energy_error(self) -> float:
        """The error of H that the steps have made. What collisions and other changes have done to H is not in it."""
        return self._run.energies()[1]

    def elements(self, *, jacobi: bool = False) -> Elements:
        """The osculating elements of all bodies but the first."""
        bodies = self.bodies
        gravity = Gravity(self._g, bodies.mass)
        return gravity.elements(*gravity.state(bodies.q, bodies.v), jacobi=jacobi)

    def advance_to(self, t: float, *, progress: bool = False) -> Incident | None:
        """Goes to exactly `t`. With `collisions="stop"` it may end before, and returns that collision."""
        with _inputs.progress(progress, self.t, real("t", t)) as move:
            return self.incidents[-1] if self._run.advance_to(t, move) else None

    def sample_at(self, times: ArrayLike) -> Bodies:
        """The bodies at these times, up to any collision that stops the run. Each has the row of its id."""
        seen = []
        for t in _inputs.times(times):
            if self.advance_to(t):
                break
            seen.append(self.bodies)
        n = 1 + max((bodies.id.max() for bodies in seen), default=-1)
        table = np.full((len(seen), n, 8), np.nan)
        for rows, bodies in zip(table, seen, strict=True):
            rows[bodies.id] = np.column_stack([bodies.mass, bodies.radius, bodies.q, bodies.v])
        return Bodies(np.array([own.t for own in seen]), np.arange(n), table[..., 0], table[..., 1], table[..., 2:5], table[..., 5:])

    def add(self, mass: float, *, radius: float = 0.0, q: ArrayLike | None = None, v: ArrayLike | None = None, orbit: Elements | None = None) -> int:
        """Adds a body with the position `q` and the velocity `v`, or in a heliocentric `orbit`, and returns its id."""
        if orbit is not None and q is None and v is None:
            star = Body(*self._run.bodies()[0])
            q, v = np.add(orbit.to_cartesian(self._g * (star.mass + real("mass", mass))), [star.q, star.v])
        elif orbit is not None or q is None or v is None:
            raise TypeError("give the body `q=` and `v=`, or an `orbit=`")
        if (state := reals("q and v", [vectors("q", q), vectors("v", v)])).ndim > 2:
            raise ValueError(f"`q` has the shape {state.shape[1:]}; add one body at a time")
        return self._run.add(real("mass", mass), real("radius", radius), *state.tolist())

    def remove(self, id: int) -> Body:
        """Removes the body with this `id`, and returns it."""
        return Body(*self._run.remove(count("id", id, 0)))

    def save_checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Writes the run, its bodies and its incidents. The file is replaced in one move."""
        self._run.save_checkpoint(path)

    def load_checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Goes on from a checkpoint. Make the simulation as the saved one was made. The bodies come from the file."""
        self._run.load_checkpoint(path)

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.bodies)} bodies at t = {self.t}, after {len(self.incidents)} incidents>"
