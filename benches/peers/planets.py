"""Studies of planets: the time to keep an error within a bound, beside REBOUND's symplectic methods.

The planets are those that come with REBOUND, whose data are from NASA's JPL Horizons. In its units G = 1, and a year is 2π.
"""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import rebound
import reboundx

import side_rebound
import side_rust
from measure import LEVELS, Record, timed
from tables import figure, power, table

# The energy is looked at so often.
SAMPLES = 100
# The settings of a side that are timed again for each bound.
FINALISTS = 2
SIDES = ["ours", "ours, AVX2", "WHFast or SABA", "WHFast512"]
SPEED_OF_LIGHT = 10065.32
# The asteroids that tell the error, and the distance at which a planet of the map has escaped.
PROBES, FAR = 16, 20.0

# Takes the steps, whether it is the run that counts, and a bound at which to give up. Gives the seconds and the error.
Method = Callable[[int, bool, float], tuple[float, float]]


def named(name: str) -> rebound.Simulation:
    simulation = rebound.Simulation()
    simulation.add(name)
    simulation.move_to_com()
    return simulation


def around_a_star(planets: list[Record]) -> rebound.Simulation:
    simulation = rebound.Simulation()
    simulation.add(m=1)
    for planet in planets:
        simulation.add(**planet)
    simulation.move_to_com()
    return simulation


def six_planets() -> rebound.Simulation:
    return around_a_star([{"m": 1e-5, "a": 1.43**k, "e": 0.05, "inc": 0.02, "Omega": k, "M": 2.0 * k} for k in range(6)])


def asteroids(count: int) -> rebound.Simulation:
    return belt(count).copy()


@cache
def belt(count: int) -> rebound.Simulation:
    simulation, random = named("outer solar system"), np.random.default_rng(1)
    simulation.N_active = simulation.N
    for a, e, inclination, *angles in random.uniform([2.1, 0, 0, 0, 0, 0], [3.2, 0.2, 0.2, 6, 6, 6], (count, 6)):
        angles = dict(zip(["Omega", "omega", "M"], angles))
        simulation.add(a=a, e=e, inc=inclination, primary=simulation.particles[0], **angles)
    return simulation


def jupiters_and_saturns(nearest: float, most_eccentric: float) -> list[rebound.Simulation]:
    jupiter, saturn = {"m": 9.54e-4, "a": 5.204, "e": 0.048, "M": 0.6}, {"m": 2.85e-4, "omega": 1.6, "M": 0.9}
    grid = [{"a": a, "e": e} for a in np.linspace(nearest, nearest + 3, 8) for e in np.linspace(0, most_eccentric, 8)]
    return [around_a_star([jupiter, saturn | place]) for place in grid]


@dataclass(frozen=True)
class Study:
    """One whose error is the largest of the energy, relative to itself."""

    name: str
    start: Callable[[], Any]
    years: float
    bounds: tuple[float, ...]
    # The longest step that is tried, in days.
    longest: float
    # How our side writes H.
    system: str = "Gravity"

    def simulations(self, _counts: bool) -> list[rebound.Simulation]:
        return [self.start()]

    def peers(self) -> list[tuple[str, Record]]:
        """WHFast512 takes eight planets under gravity alone."""
        return [(name, options) for name, options in side_rebound.FIXED_STEP if name != "whfast512" or self is STUDIES[0]]

    def ladder(self) -> list[int]:
        """Counts of steps, 5 % apart."""
        return sorted({SAMPLES * round(365.25 * self.years / self.longest / SAMPLES * 1.05**i) for i in range(100)})

    def ours(self, level: str, order: int, steps: int, counts: bool, bound: float) -> tuple[float, float]:
        job = {"system": self.system, "order": order, "step": math.tau * self.years / steps, "steps": steps, "bound": bound}
        job |= {"samples": 1 if counts or type(self) is not Study else SAMPLES, "light": SPEED_OF_LIGHT, "far": FAR}
        result = side_rust.result("planets", json.dumps(job), members_file(self, counts), level=level)
        return result["seconds"], self.our_error(result)

    def our_error(self, result: Record) -> float:
        return math.inf if result["errors"] is None else float(np.median(result["errors"]))

    def theirs(self, integrator: str, options: Record, steps: int, counts: bool, bound: float) -> tuple[float, float]:
        """The run that counts has no samples, as each costs correctors."""
        (simulation,), samples = self.simulations(counts), 1 if counts else SAMPLES
        advance = side_rebound.stepping(simulation, integrator, options, math.tau * self.years / steps, steps // samples)
        energy = simulation.energy
        if self.system == "Relativity":
            extras = reboundx.Extras(simulation)
            extras.add_force(force := extras.load_force("gr_potential"))
            force.params["c"] = SPEED_OF_LIGHT

            def energy() -> float:
                return simulation.energy() + extras.gr_potential_potential(force)

        first, seconds, error = energy(), 0.0, 0.0
        for _ in range(samples):
            seconds += advance()
            if not (error := max(abs(energy() / first - 1), error)) <= bound:
                break
        side_rebound.clear_vectors()
        return seconds, error


class Asteroids(Study):
    """Its error is the median distance in au from where IAS15 ends. A few asteroids tell that, and all are timed."""

    def simulations(self, counts: bool) -> list[rebound.Simulation]:
        return [self.start() if counts else asteroids(PROBES)]

    def peers(self) -> list[tuple[str, Record]]:
        """The other kinds of SABA, and shorter correctors, are far behind."""
        kinds = ["10_6_4", "8_6_4", "10_4", "CL_4"]
        return [peer for peer in super().peers() if peer[1].get("type") in kinds or peer[1].get("corrector") == 11]

    def ladder(self) -> list[int]:
        return [round(365.25 * self.years / self.longest * 1.1**i) for i in range(40)]

    def error_of(self, positions: list[list[float]]) -> float:
        expected = exact_positions(self.years)
        distances = np.linalg.norm(np.array(positions[: len(expected)]) - expected, axis=1)
        return float(np.median(distances[-PROBES:]))

    def our_error(self, result: Record) -> float:
        return math.inf if result["errors"] is None else self.error_of(result["positions"])

    def theirs(self, integrator: str, options: Record, steps: int, counts: bool, _bound: float) -> tuple[float, float]:
        (simulation,) = self.simulations(counts)
        seconds = side_rebound.stepping(simulation, integrator, options, math.tau * self.years / steps, steps)()
        return seconds, self.error_of([body.xyz for body in simulation.particles])


class Map(Study):
    """Its error is the median over the members of that of the energy at their ends. A member ends early if a planet escapes."""

    def simulations(self, _counts: bool) -> list[rebound.Simulation]:
        return self.start()

    def peers(self) -> list[tuple[str, Record]]:
        """Only WHFast carries tangent vectors, and for MEGNO it must end each step."""
        return [("whfast", {"corrector": corrector, "safe_mode": 1}) for corrector in [0, 3]]

    def ladder(self) -> list[int]:
        return [round(365.25 * self.years / self.longest * 1.15**i) for i in range(20)]

    def theirs(self, integrator: str, options: Record, steps: int, counts: bool, _bound: float) -> tuple[float, float]:
        seconds, errors = 0.0, []
        for simulation in self.simulations(counts):
            side_rebound.stepping(simulation, integrator, options, math.tau * self.years / steps, steps)
            simulation.init_megno(seed=1)
            simulation.exit_max_distance, first = FAR, simulation.energy()

            def follow(simulation: rebound.Simulation = simulation) -> None:
                with contextlib.suppress(rebound.Escape):
                    simulation.integrate(math.tau * self.years, exact_finish_time=0)

            seconds += timed(follow)
            errors.append(abs(simulation.energy() / first - 1))
        return seconds, float(np.median(errors))


TIGHT = (1e-8, 1e-10, 1e-12)
STUDIES = [
    Study("the Sun and eight planets", partial(named, "solar system"), 1000, TIGHT, 61),
    Study("the same with relativity", partial(named, "solar system"), 500, TIGHT, 61, "Relativity"),
    Study("six light planets, in our user's own H", six_planets, 1000, (1e-10,), 300, "Own"),
    Study("the four giant planets, likewise", partial(named, "outer solar system"), 20_000, (1e-10,), 1500, "Own"),
    Asteroids("1,000 asteroids under the giant planets", partial(asteroids, 1000), 200, (1e-6,), 600),
    Map("a MEGNO map of two planets, 8 by 8", partial(jupiters_and_saturns, 8.5, 0.2), 2000, (1e-6,), 1800, "Map"),
    Map("the same where half have close encounters", partial(jupiters_and_saturns, 7, 0.5), 2000, (1e-6,), 1800, "Map"),
]


@cache
def exact_positions(years: float) -> np.ndarray:
    simulation = asteroids(PROBES)
    simulation.integrate(math.tau * years)
    return np.array([body.xyz for body in simulation.particles])


@cache
def members_file(study: Study, counts: bool) -> str:
    """The starts, for our side to read."""
    path = side_rust.TARGET / f"planets-{STUDIES.index(study)}-{counts}.json"
    members = [[(body.m, body.xyz, body.vxyz) for body in simulation.particles] for simulation in study.simulations(counts)]
    path.write_text(json.dumps(members))
    return str(path)


def methods(study: Study) -> Iterator[tuple[str, str, Method]]:
    """Each with its side and its name."""
    for side, level in LEVELS.items():
        for order in [2, 4]:
            yield side, f"order {order}", partial(study.ours, level, order)
    for integrator, options in study.peers():
        side = "WHFast512" if integrator == "whfast512" else "WHFast or SABA"
        yield side, side_rebound.name_of(integrator, options), partial(study.theirs, integrator, options)


def passing(study: Study, method: Method, slowest: float) -> Iterator[tuple[float, int, float]]:
    """Each bound that the method can keep, with the fewest steps that do, and their seconds. It gives up beyond the `slowest`."""
    bounds = list(study.bounds)
    for steps in study.ladder():
        seconds, error = method(steps, False, bounds[0])
        while bounds and error <= bounds[0]:
            yield bounds.pop(0), steps, seconds
        if not bounds or seconds > slowest:
            return


def measure_study(study: Study, rounds: int) -> list[Record]:
    """The fastest setting of each side for each bound."""
    print(study.name, file=sys.stderr)
    found: dict[tuple[str, float], list[tuple[float, str, int, Method]]] = {}
    for side, name, method in methods(study):
        slowest = 2 * min((entry[0] for entry in found.get((side, study.bounds[-1]), [])), default=math.inf)
        for bound, steps, seconds in passing(study, method, slowest):
            found.setdefault((side, bound), []).append((seconds, name, steps, method))
    best: dict[tuple[str, float], Record] = {}
    for _ in range(rounds):
        for (side, bound), entries in found.items():
            for _, name, steps, method in sorted(entries, key=lambda entry: entry[0])[:FINALISTS]:
                record = {"study": study.name, "side": side, "bound": bound, "seconds": method(steps, True, bound)[0]}
                record["setting"] = f"{name}, {365.25 * study.years / steps:.3g} days"
                best[side, bound] = min(best.get((side, bound), record), record, key=lambda record: record["seconds"])
    return list(best.values())


def measure(rounds: int) -> list[Record]:
    # The coarsest steps draw warnings. Their error rules them out.
    warnings.filterwarnings("ignore", category=RuntimeWarning, module="rebound")
    return [record for study in STUDIES for record in measure_study(study, rounds)]


def report(records: list[Record]) -> str:
    found = {(record["study"], record["bound"], record["side"]): record for record in records}

    def cell(study: Study, bound: float, side: str) -> str:
        if not (record := found.get((study.name, bound, side))):
            return "–"
        base = found.get((study.name, bound, "ours"))
        ratio = f" ({figure(base['seconds'] / record['seconds'])}×)" if base and side != "ours" else ""
        return f"{figure(record['seconds'] * 1e3)}{ratio}: {record['setting']}"

    rows = [
        [study.name, f"{study.years:,}", power(bound), *(cell(study, bound, side) for side in SIDES)]
        for study in STUDIES
        for bound in study.bounds
    ]
    return table("ms (speed relative to ours), and the setting", ["Study", "Years", "Error", *SIDES], rows)
