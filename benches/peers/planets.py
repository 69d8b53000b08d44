"""The Sun and eight planets for 1,000 years: the time to keep the energy within a bound, beside REBOUND's symplectic methods.

The start is the "solar system" that comes with REBOUND, whose data are from NASA's JPL Horizons. In its units G = 1, and a
year is 2π.
"""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import rebound

import side_rebound
import side_rust
from measure import LEVELS, Record, Run, timed
from tables import figure, power, table

YEARS, SAMPLES = 1000, 100
# The settings of a side that are timed again for each bound.
FINALISTS = 4
BOUNDS = [1e-8, 1e-10, 1e-12]
# The steps from one sample to the next, 5 % apart. They are from 61 days long to half a day.
STRIDES = [round(60 * 1.05**i) for i in range(100)]

SCHEMES = [
    *({"scheme": "Splitting", "order": order} for order in [6, 8, 10]),
    *({"scheme": "Gauss", "order": order} for order in [16, 32]),
    *({"scheme": "Gauss", "order": 16, "tolerance": 10.0**-digits} for digits in range(8, 16)),
]
SIDES = ["ours", "ours, AVX2", "WHFast or SABA", "WHFast512"]

# Takes the steps from one sample to the next, the samples, and a bound at which to give up. Gives the seconds and the error.
Method = Callable[[int, int, float], tuple[float, float]]


def solar_system() -> rebound.Simulation:
    simulation = rebound.Simulation()
    simulation.add("solar system")
    simulation.move_to_com()
    return simulation


def ours(level: str, scheme: Record, stride: int, samples: int, bound: float) -> tuple[float, float]:
    bodies = solar_system().particles
    job = scheme | {
        "masses": [body.m for body in bodies],
        "p": [[body.m * v for v in body.vxyz] for body in bodies],
        "q": [body.xyz for body in bodies],
        "step": math.tau * YEARS / (stride * samples),
        "stride": stride,
        "samples": samples,
        "bound": bound,
    }
    result = side_rust.result("planets", json.dumps(job), level=level)
    return result["seconds"], math.inf if result["error"] is None else result["error"]


def by_rebound(integrator: str, options: Record, stride: int, samples: int, bound: float) -> tuple[float, float]:
    simulation = solar_system()
    simulation.integrator, simulation.exact_finish_time = integrator, 0
    simulation.dt = math.tau * YEARS / (stride * samples)
    is_joined = integrator == "whfast512"
    for name, value in (options | ({"concatenate_steps": stride} if is_joined else {"safe_mode": 0})).items():
        setattr(simulation.integrator, name, value)
    energy, seconds, error = simulation.energy(), 0.0, 0.0
    for _ in range(samples):
        seconds += timed(simulation.steps, 1 if is_joined else stride) + timed(simulation.synchronize)
        if not (error := max(abs(simulation.energy() / energy - 1), error)) <= bound:
            break
    side_rebound.clear_vectors()
    return seconds, error


def methods() -> Iterator[tuple[str, str, Method]]:
    """Each with its side and its name."""
    for side, level in LEVELS.items():
        for scheme in SCHEMES:
            tolerance = f", tolerance {power(scheme['tolerance'])}" if "tolerance" in scheme else ""
            yield side, f"{scheme['scheme']} {scheme['order']}{tolerance}", partial(ours, level, scheme)
    for integrator, options in side_rebound.FIXED_STEP:
        side = "WHFast512" if integrator == "whfast512" else "WHFast or SABA"
        yield side, side_rebound.name_of(integrator, options), partial(by_rebound, integrator, options)


def passing(method: Method) -> Iterator[tuple[float, int, float, float]]:
    """Each bound that the method can keep, with the longest step that does: its stride, its seconds and its error."""
    bounds = list(BOUNDS)
    for stride in STRIDES:
        seconds, error = method(stride, SAMPLES, bounds[0])
        while error <= bounds[0]:
            yield bounds.pop(0), stride, seconds, error
            if not bounds:
                return


def measure(rounds: int) -> list[Record]:
    """The fastest setting of each side for each bound. It is timed with no samples, as each costs REBOUND its correctors."""
    print("the Sun and eight planets", file=sys.stderr)
    # The coarsest steps draw warnings. Their error rules them out.
    warnings.filterwarnings("ignore", category=RuntimeWarning, module="rebound")
    found: dict[tuple[str, float], list[tuple[Record, Run]]] = {}
    for side, name, method in methods():
        for bound, stride, seconds, error in passing(method):
            setting = f"{name}, {365.25 * YEARS / (stride * SAMPLES):.3g} days"
            record = {"side": side, "bound": bound, "setting": setting, "seconds": seconds, "error": error}
            found.setdefault((side, bound), []).append((record, partial(method, stride * SAMPLES, 1, bound)))
    for _ in range(rounds):
        for entries in found.values():
            for record, run in sorted(entries, key=lambda entry: entry[0]["seconds"])[:FINALISTS]:
                record["seconds"] = min(record["seconds"], run()[0])
    return [min((record for record, _ in entries), key=lambda record: record["seconds"]) for entries in found.values()]


def report(records: list[Record]) -> str:
    found = {(record["side"], record["bound"]): record for record in records}

    def cell(side: str, bound: float) -> str:
        if not (record := found.get((side, bound))):
            return "–"
        base = found.get(("ours", bound))
        ratio = f" ({figure(base['seconds'] / record['seconds'])}×)" if base and side != "ours" else ""
        return f"{figure(record['seconds'] * 1e3)}{ratio}: {record['setting']}"

    title = f"The Sun and eight planets for {YEARS:,} years: ms (speed relative to ours), and the setting"
    return table(title, ["Side", *map(power, BOUNDS)], [[side, *(cell(side, bound) for bound in BOUNDS)] for side in SIDES])
