"""Writes argon.json: the crystal of src/large.rs after 100 steps of Verlet, by LAMMPS."""

import json
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "benches/peers"))
from large import by_lammps, ours

CELLS, STEPS = (3, 3, 4), 100

# Our side gives the start, and the image of the box in which each atom ends.
_, end = by_lammps(CELLS, ours("argon", *CELLS, STEPS), STEPS)
Path(__file__).with_suffix(".json").write_text(json.dumps({"q": end.ravel().tolist()}) + "\n")
