"""Finds CmdStan, and compiles the programs in benchmarks/stan with it."""

import hashlib
import os
import re
import subprocess
from pathlib import Path

from answers import ROOT

PROGRAMS = ROOT / "benchmarks" / "stan"
OPTIONS = ("STANCFLAGS=--O1", "O=3", "CXXFLAGS_OPTIM=-march=native", "STAN_NO_RANGE_CHECKS=true")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def source(name: str) -> str:
    """With its includes and without its comments."""
    text = re.sub(r"\s*//.*", "", (PROGRAMS / f"{name}.stan").read_text())
    return re.sub(r"#include (\w+)\.stan", lambda match: source(match[1]), text)


class CmdStan:
    """That of $CMDSTAN, or the one that benchmarks/run installs. What it makes is kept in `folder`."""

    def __init__(self, builds: Path) -> None:
        self.home = Path(os.environ.get("CMDSTAN") or builds / "stan" / "bin" / "cmdstan").resolve()
        self.folder = builds.resolve() / "stan-work" / digest(str(self.home), OPTIONS)

    @property
    def is_installed(self) -> bool:
        return (self.home / "makefile").is_file()

    def program(self, name: str) -> Path:
        text = source(name)
        program = self.folder / f"{name}_{digest(text)}"
        if not program.is_file():
            print(f"Compiling {name}.stan", flush=True)
            self.folder.mkdir(parents=True, exist_ok=True)
            program.with_suffix(".stan").write_text(text)
            # Eigen's alignment depends on -march, so CmdStan's main object must be compiled with the same options.
            own = f"CMDSTAN_MAIN_O={self.folder / 'main.o'}", f"CXX={os.environ.get('CXX', 'c++')}"
            # The TBB of conda-forge needs the C++ library that lies beside it.
            command = ["make", "--silent", *OPTIONS, *own, "LDFLAGS_OPTIM=-L$(TBB_LIB)", str(program)]
            subprocess.run(command, cwd=self.home, stdout=subprocess.DEVNULL, check=True)
        return program
