"""Times this library beside its peers, and prints the tables of docs/performance.md."""

import argparse
import importlib
import json
import os
import platform
import subprocess
from importlib.metadata import version
from pathlib import Path

import side_rust
from problems import ROOT

# Each is a module with `measure(rounds)` and `report(records)`.
PARTS = ["untuned", "tuned", "structure", "galaxy", "planets", "planetesimals", "fit", "forces", "paper", "lattices", "large", "from_python", "builds"]
PAGE = ROOT / "docs/performance.md"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines)}
    model = [f"{key} {fields[key]}" for key in ["cpu family", "model"] if key in fields]
    vectors = [flag for flag in ["avx2", "avx512f"] if flag in fields.get("flags", "").split()]
    processor = ", ".join([fields.get("model name", platform.machine()), *model, *vectors])
    rust = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    peers = ", ".join(f"{name} {version(name)}" for name in ["heyoka", "galpy", "REBOUND", "LAMMPS"])
    return f"{processor}; {os.cpu_count()} cores; {platform.system()}; Rust {rust}; Python {platform.python_version()}; {peers}."


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help="of %(choices)s")
    parser.add_argument("--rounds", type=int, default=6, help="the turns that each side gets (%(default)s)")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/performance.md too")
    options = parser.parse_args()

    def publish(name: str, text: str) -> None:
        print(text, end="\n\n", flush=True)
        if options.write:
            before, start, rest = PAGE.read_text().partition(f"<!-- {name} -->")
            PAGE.write_text(f"{before}{start}\n\n{text}\n\n{rest[rest.index('<!-- end -->'):]}")

    publish("machine", machine())
    side_rust.TARGET.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        module = importlib.import_module(part)
        records = module.measure(options.rounds)
        (side_rust.TARGET / f"{part}.json").write_text(json.dumps(records, indent=1))
        publish(part, module.report(records))


if __name__ == "__main__":
    main()
