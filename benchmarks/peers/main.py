"""Measures mogbn beside its peers, prints the tables, and writes those of a full run into docs/performance.md."""

import argparse
import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from answers import FAULT, ROOT
from approximate_rows import chains, hybrid
from diagram_rows import diagrams
from driver import Bench
from engine_rows import dense, linearity
from exact_rows import clg, discrete, gaussian
from index_rows import indices
from model import NoRatio
from own_rows import batch, compilation, limit, machine, sampler, scaling, threads
from plot import plot
from risk_rows import risk
from series_rows import growth, kalman, learning, particles
from wide_rows import wide

APPROXIMATE = (hybrid, sampler, plot, chains, scaling)
EXACT = (discrete, clg, gaussian, dense, limit, linearity)
ROWS = (learning, kalman, particles, growth)
DECISIONS = (diagrams, indices)
SUITES = (risk, wide, threads)
PARTS = {
    part.__name__: part for part in (machine, *APPROXIMATE, *SUITES, *EXACT, *ROWS, *DECISIONS, batch, compilation)
}
# Their rounds are short, so they can have more.
BRIEF = (clg, gaussian, dense, limit, kalman)
PAGE = ROOT / "docs" / "performance.md"


def write_section(name: str, text: str) -> None:
    section = re.compile(rf"(<!-- measured: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    PAGE.write_text(section.sub(lambda match: f"{match[1]}\n{text}\n{match[2]}", PAGE.read_text()))


def main() -> int:
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer cases and one short round")
    parser.add_argument("--case", action="append", default=[], metavar="NAME", help="only these cases or networks")
    parser.add_argument(
        "--networks",
        action="append",
        default=[],
        type=Path,
        metavar="FOLDER",
        help="further networks: .bif files, linear Gaussian ones in mogbn-1, and discrete diagrams in decisions/",
    )
    parser.add_argument(
        "--suites",
        type=Path,
        metavar="FOLDER",
        help="risk.json and wide.json; also learn.json, series.json and their data, in place of simulated data",
    )
    parser.add_argument("--builds", type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)}; the parts are {', '.join(PARTS)}")
    if missing := [folder for folder in (*arguments.networks, arguments.suites) if folder and not folder.is_dir()]:
        parser.error(f"{missing[0]} is not a folder")

    bench, status = Bench(arguments.builds, arguments.networks, arguments.quick, arguments.case, arguments.suites), 0
    for name in arguments.parts or PARTS:
        start = time.monotonic()
        print(f"## {name}\n", flush=True)
        try:
            text = PARTS[name](replace(bench, full_rounds=21) if PARTS[name] in BRIEF else bench)
        except (NoRatio, subprocess.CalledProcessError) as problem:
            print(f"Failed: {problem}\n")
            status = 1
            continue
        needed = "--suites" if PARTS[name] in SUITES else "--networks"
        print(text or f"This needs {needed}.\n", f"({time.monotonic() - start:.0f} s)\n", sep="\n", flush=True)
        if FAULT in text:
            status = 1
        if text and not bench.is_partial:
            write_section(name, text)
    return status


if __name__ == "__main__":
    sys.exit(main())
