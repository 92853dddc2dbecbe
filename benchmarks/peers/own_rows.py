"""mogbn alone: threads, the distance to code written for one query, growth with size, and compile time."""

import json
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

from answers import FAULT, ROOT, Case, bundled_cases, require_agreement, suite_cases
from driver import BUILDS, Bench
from engine_rows import measure, median
from model import Model
from scaling_models import MODELS, Nodes
from tables import duration, megabytes, ratio_text, table
from timing import command_seconds, interleaved

LONG_QUERIES = ("pert-30", "compound-chain", "wells-10", "glmm-poisson", "deterioration-1")


def batch_row(bench: Bench, case: Case, file: Path) -> list[str]:
    cases = case.model.new_cases(case.evidence, 5_000 if bench.quick else 100_000)
    header, rows = ([f.split("=")[0] for f in cases[0]], ([f.split("=")[1] for f in row] for row in cases))
    file.write_text("".join(",".join(cells) + "\n" for cells in [header, *rows]))
    digests, output = set(), file.with_suffix(".out")

    def timer(threads: int) -> float:
        reply = bench.ask("batch", case, file=str(file), output=str(output), threads=threads)
        digests.add(hash(output.read_bytes()))
        output.unlink()
        return float(reply["seconds"])

    one, two = interleaved({str(n): partial(timer, n) for n in (1, 2)}, bench.rounds).values()
    same = "identical" if len(digests) == 1 else f"{FAULT}: they differ"
    return [case.name, f"{len(cases):,}", duration(one), duration(two), ratio_text(one / two), same]


def batch(bench: Bench) -> str:
    cases = [c for c in bundled_cases("clg", "hybrid") if c.name in (bench.only or ("waste", "cubic"))]
    with tempfile.TemporaryDirectory() as folder:
        rows = [batch_row(bench, case, Path(folder) / "cases.csv") for case in cases]
    return table(["case", "rows", "one thread", "two threads", "speed-up", "results"], rows)


def threads_row(bench: Bench, case: Case) -> list[str]:
    answers = []

    def timer(count: int) -> float:
        reply = bench.ask("wall", case, tolerance=case.tolerance, mixtures=case.needs_mixtures, threads=count)
        answers.append(reply["answer"])
        return float(reply["seconds"])

    one, two = interleaved({str(n): partial(timer, n) for n in (1, 2)}, bench.rounds).values()
    same = "identical" if all(answer == answers[0] for answer in answers) else f"{FAULT}: they differ"
    return [case.name, answers[0]["method"], duration(one), duration(two), ratio_text(one / two), same]


def threads(bench: Bench) -> str:
    """Long queries of the suites, for each way in which work is shared."""
    if not bench.suites:
        return ""
    names = bench.only or (LONG_QUERIES[:1] if bench.quick else LONG_QUERIES)
    cases = [c for suite in ("risk", "wide") for c in suite_cases(bench.suites, suite, bench.builds) if c.name in names]
    header = ["case", "method", "one thread", "two threads", "speed-up", "results"]
    return table(header, (threads_row(bench, case) for case in cases))


def limit(bench: Bench) -> str:
    (case,) = (case for case in bundled_cases("clg") if case.name == "waste")
    cases = case.model.new_cases(case.evidence, 200)
    values = [case.model.findings(evidence).values for evidence in cases]

    def engine_seconds(build: str) -> float:
        return median(measure(replace(bench, full_rounds=1), build, "waste/engine"), "waste/engine") * 1e-9

    rows = []
    for build in BUILDS:
        by_hand = bench.ask("waste", case, build, values=values)["answer"]
        require_agreement(bench.prepared_answers(case, cases, build)[0], by_hand, 1e-9)
        timers = {"waste": bench.timer("waste", case, build, values=values)}
        timers["prepared"] = bench.timer("prepared", case, build, cases=cases)
        timers["engine"] = partial(engine_seconds, build)
        hand, ours, engine = interleaved(timers, bench.rounds).values()
        rows.append([build, duration(hand), *(f"{duration(t)}, {ratio_text(t / hand)}" for t in (engine, ours))])
    return table(["build", "by hand", "`Propagation`", "`PreparedQuery`"], rows)


def sampler(bench: Bench) -> str:
    (case,) = (case for case in bundled_cases("hybrid") if case.name == "crop-not-bought")
    draws = 1_000_000

    def row(build: str) -> list[str]:
        require_agreement(bench.ask("crop", case, build, draws=draws)["answer"], case.answer, 5 / draws**0.5)
        timers = {"crop": bench.timer("crop", case, build, draws=draws)}
        timers["weighting"] = lambda: bench.weighting(case, draws, 1, build)[0].seconds
        hand, ours = (seconds / draws for seconds in interleaved(timers, bench.rounds).values())
        return [build, duration(hand), f"{duration(ours)}, {ratio_text(ours / hand)}"]

    return table(["build", "a draw, by hand", "a draw of `likelihood_weighting`"], map(row, BUILDS))


def scaling_row(bench: Bench, build_nodes: Callable[[int], Nodes], size: int, targets: list[str]) -> list[str]:
    """The nodes named Y are observed, at values drawn from the model."""
    replies = {}

    def timer(case: Case) -> float:
        replies[case.name] = bench.ask("cold", case)
        return float(replies[case.name]["seconds"])

    with tempfile.TemporaryDirectory() as folder:
        cases = []
        for count in (size, 10 * size):
            path, nodes = Path(folder) / f"{count}.json", build_nodes(count)
            path.write_text(json.dumps({"format": "mogbn-1", "nodes": nodes}))
            observed = [f"{node['name']}=0" for node in nodes if node["name"].startswith("Y")]
            cases.append(Case(f"{count:,}", path, Model(path).new_cases(observed, 1)[0], targets, {}))
        times = list(interleaved({case.name: partial(timer, case) for case in cases}, bench.rounds).values())
    sizes = [reply["bytes"] for reply in replies.values()]
    answers = [reply["answer"] for reply in replies.values()]
    return [
        build_nodes.__name__.replace("_", " "),
        " to ".join(replies),
        " to ".join(map(duration, times)),
        ratio_text(times[1] / times[0]),
        " to ".join(map(megabytes, sizes)),
        ratio_text(sizes[1] / sizes[0]),
        ", ".join(dict.fromkeys(a["method"] + ("" if a["converged"] else " (not converged)") for a in answers)),
    ]


def scaling(bench: Bench) -> str:
    rows = (scaling_row(bench, *model) for model in MODELS if bench.wants(model[0].__name__))
    return table(["model", "size", "time", "growth", "memory", "growth", "method"], rows)


def first_line(*command: str) -> str:
    return subprocess.run(command, input="", capture_output=True, text=True).stdout.splitlines()[0]


def compiler(bench: Bench) -> list[str]:
    """The command with which CMake built the driver."""
    commands = json.loads((bench.builds / "portable" / "compile_commands.json").read_text())
    return shlex.split(next(entry["command"] for entry in commands if entry["file"].endswith("driver.cpp")))


def machine(bench: Bench) -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["an unnamed processor"]
    peers = [f"{name} {version(name)}" for name in ("pyAgrum", "GTSAM", "pgmpy", "statsmodels", "SALib", "OpenTURNS")]
    peers += re.findall(r"JAGS [\d.]+", first_line("jags"))
    rows = [
        ["processor", f"{names[0]}, {os.cpu_count()} cores"],
        ["compiler", first_line(compiler(bench)[0], "--version")],
        ["peers", ", ".join(peers)],
    ]
    return table(["measured with", ""], rows)


def compilation(bench: Bench) -> str:
    words = compiler(bench)
    includes = [word for pair in pairwise(words) if pair[0] == "-isystem" for word in pair]
    command = [words[0], "-std=c++20", "-Iinclude", *includes, "-c", "examples/quickstart.cpp", "-o", os.devnull]
    levels = ["-fsyntax-only"] if bench.quick else ["-fsyntax-only", "-O0", "-O2"]
    ways = ["-UMOGBN_SEPARATE_COMPILATION", "-DMOGBN_SEPARATE_COMPILATION"]
    rows = (
        [f"`{level}`", *(duration(command_seconds([*command, level, way], ROOT)) for way in ways)] for level in levels
    )
    return table(["examples/quickstart.cpp with", "header-only", "compiled"], rows)
