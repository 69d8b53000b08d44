"""Large systems on one core: softened gravity beside REBOUND's direct sum, and liquid argon beside LAMMPS, alone and in a heat bath."""

import ctypes
import sys
from functools import partial
from pathlib import Path

import numpy as np
import rebound

import side_rust
from measure import Record, timed
from tables import figure, table

# The bodies or the cells of the crystal, and the steps.
GRAVITY = [(1000, 20), (10_000, 10)]
ARGON = [((10, 10, 10), 100), ((20, 20, 25), 100)]
SOFTENING, DENSITY, CUTOFF = 0.01, 0.8442, 2.5
# The temperature, and the time in which the friction takes a factor e.
BATH = "fix 2 all langevin 0.72 0.72 1.0 1"


def ours(*arguments: str | int) -> Record:
    result = side_rust.result("large", *arguments)
    return result | {key: np.reshape(result[key], (-1, 3)) for key in ["p", "q", "end"]}


def by_rebound(start: Record, steps: int) -> tuple[float, np.ndarray]:
    """Its leapfrog drifts first where ours kicks first, so the two differ by the error of the steps."""
    simulation = rebound.Simulation()
    simulation.integrator, simulation.dt, simulation.softening = "leapfrog", start["step"], SOFTENING
    count = len(start["q"])
    for (x, y, z), (u, v, w) in zip(start["q"], count * start["p"]):
        simulation.add(m=1 / count, x=x, y=y, z=z, vx=u, vy=v, vz=w)
    simulation.steps(steps)
    end = np.zeros_like(start["q"])
    simulation.serialize_particle_data(xyz=end)
    return timed(simulation.steps, steps) / steps, end


def by_lammps(cells: tuple[int, int, int], fixes: list[str], start: Record, steps: int) -> tuple[float, np.ndarray]:
    """Its usual skin of 0.3, with a list that is renewed whenever it may be out of date."""
    # The wheel of MPICH puts its library where the loader does not look.
    ctypes.CDLL(str(Path(sys.prefix) / "lib/libmpi.so.12"), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    sides, count = np.array(cells) * (4 / DENSITY) ** (1 / 3), len(start["q"])
    with lammps(cmdargs=["-log", "none", "-screen", "none", "-suffix", "opt"]) as run:
        box = " ".join(f"0 {float(side)!r}" for side in sides)
        run.commands_list(["units lj", "atom_modify map array", f"region box block {box}", "create_box 1 box", "mass 1 1"])
        run.create_atoms(count, range(1, count + 1), [1] * count, start["q"].ravel(), start["p"].ravel())
        run.commands_list([f"pair_style lj/cut {CUTOFF}", "pair_coeff 1 1 1 1", "fix 1 all nve", f"timestep {start['step']}"])
        run.commands_list([*fixes, "neighbor 0.3 bin", "neigh_modify every 1 delay 0 check yes", f"run {steps}"])
        end = np.reshape(run.gather_atoms("x", 1, 3), (-1, 3))
        end += sides * np.round((start["end"] - end) / sides)
        return timed(run.command, f"run {steps} pre no post no") / steps, end


def measure(rounds: int) -> list[Record]:
    """The fastest run of each side, in turns, and the largest distance between their positions."""
    print("large systems", file=sys.stderr)
    jobs = [("REBOUND", ("gravity", bodies), steps, by_rebound) for bodies, steps in GRAVITY]
    jobs += [("LAMMPS", ("argon", *cells), steps, partial(by_lammps, cells, [])) for cells, steps in ARGON]
    jobs += [("LAMMPS", ("bath", *cells), steps, partial(by_lammps, cells, [BATH])) for cells, steps in ARGON]
    records = []
    for peer, system, steps, by_peer in jobs:
        turns = [(start := ours(*system, steps), *by_peer(start, steps)) for _ in range(min(rounds, 3))]
        records.append(
            {
                "system": f"{system[0]}, {len(start['q']):,}",
                "peer": peer,
                "ours": min(turn[0]["seconds"] for turn in turns),
                "theirs": min(turn[1] for turn in turns),
                "steps": steps,
                "apart": abs(start["end"] - turns[-1][2]).max(),
            }
        )
    return records


def report(records: list[Record]) -> str:
    def row(record: Record) -> list[str]:
        theirs = f"{figure(record['theirs'] * 1e3)} ({figure(record['theirs'] / record['ours'])}×)"
        apart = "other noise" if "bath" in record["system"] else f"{record['apart']:.0e} after {record['steps']}"
        return [record["system"].replace("bath", "argon in a bath"), figure(record["ours"] * 1e3), record["peer"], theirs, apart]

    head = ["System", "Ours", "Peer", "Its time", "Positions apart, and steps"]
    return table("Large systems: ms for a step (time relative to ours)", head, [row(record) for record in records])
