"""Compiles each header alone: headers.py FOLDER public|all COMPILER [FLAG...]

To save time, a few widely used headers are precompiled into FOLDER. A header gets only one that it includes anyway, so
a missing include is still an error.
"""

import re
import subprocess
import sys
from functools import cache
from pathlib import Path

INCLUDE = Path(__file__).resolve().parent.parent / "include"
HEADERS_PER_PRECOMPILED = 12
PRIVATE_FOLDERS = {"detail", "numeric", "simplify", "formula", "solver"}


@cache
def includes(header: str) -> list[str]:
    text = (INCLUDE / header).read_text() if header.startswith("mogbn/") else ""
    return re.findall(r"^#include <(.+?)>", text, re.MULTILINE)


@cache
def closure(header: str) -> frozenset[str]:
    """The header and all that it includes, as far as our own files say. Some pairs include each other."""
    found, waiting = {header}, [header]
    while waiting:
        new = set(includes(waiting.pop())) - found
        found |= new
        waiting += new
    return frozenset(found)


@cache
def cost(header: str) -> int:
    """Roughly in units of one of our own files."""
    return sum(1 if name.startswith("mogbn/") else 10 if "/" in name else 3 for name in closure(header))


def choose_bases(headers: list[str], candidates: list[str]) -> dict[str, str]:
    """Greedily picks the candidates that save the most."""
    bases: dict[str, str] = {}

    def gains(base: str) -> dict[str, int]:
        users = (header for header in headers if base in closure(header) and header not in closure(base))
        savings = {user: cost(base) - (cost(bases[user]) if user in bases else 0) for user in users}
        return {user: saving for user, saving in savings.items() if saving > 0}

    for _ in range(len(headers) // HEADERS_PER_PRECOMPILED):
        best = max(candidates, key=lambda base: sum(gains(base).values()))
        bases |= dict.fromkeys(gains(best), best)
    return bases


def main() -> int:
    folder, compiler = Path(sys.argv[1]), sys.argv[3:]
    folder.mkdir(parents=True, exist_ok=True)
    headers = candidates = sorted(str(path.relative_to(INCLUDE)) for path in INCLUDE.rglob("*.hpp"))
    if sys.argv[2] == "public":
        headers = [header for header in headers if PRIVATE_FOLDERS.isdisjoint(Path(header).parts)]
    bases = choose_bases(headers, candidates)
    stubs = {base: folder / base.replace("/", "_") for base in bases.values()}
    failures = 0
    for base, stub in stubs.items():
        stub.write_text(f"#include <{base}>\n")
        failures += subprocess.run([*compiler, "-x", "c++-header", stub, "-o", f"{stub}.gch"]).returncode != 0
    for header in (header for header in headers if header not in stubs):
        start = ["-include", str(stubs[bases[header]])] if header in bases else []
        command = [*compiler, *start, "-fsyntax-only", "-x", "c++", "-"]
        failures += subprocess.run(command, input=f"#include <{header}>\n", text=True).returncode != 0
    for stub in stubs.values():
        Path(f"{stub}.gch").unlink(missing_ok=True)
    print(f"{len(headers) - failures} of {len(headers)} headers compile alone")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
