"""Writes the C++ of a Sobol sampler for one case, and reads an answer from its sums."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from answers import Answer, Case
from forward_program import FIXED_LAWS, ForwardProgram
from terms import Value, apply, formula, spell, syntax, uses

INPUTS = ("score", "uniform", "exponential", "fixed")
FORMS = {
    "lt": "Real({} < {})",
    "le": "Real({} <= {})",
    "eq": "Real({} == {})",
    "pow": "bounded_exp({1} * bounded_log({0}))",
    "exp": "bounded_exp({})",
    "log": "bounded_log({})",
    "lgamma": "log_gamma({})",
    "min": "least({}, {})",
    "max": "greatest({}, {})",
    **{name: f"std::{name}({{}})" for name in ("sqrt", "abs", "sin", "cos", "log1p")},
}
# The layout of a QuantileTable in sobol_points.hpp.
OCTAVES, CELLS = 32, 64


def summands(case: Case, program: ForwardProgram) -> list[Value]:
    """The weight, and its product with each figure. The reference only centres and scales them against rounding."""
    figures: list[Value] = [1.0]
    for name, want in case.answer["nodes"].items():
        x = program.value(name) if name in program.nodes else program.expression(syntax(name))
        if "probabilities" not in want:
            centred = formula("(x - mean) / sd", x=x, mean=float(want["mean"]), sd=float(want["sd"] or 1))
            figures += [centred, apply("mul", centred, centred)]
            figures += [apply("le", x, float(point)) for point, _ in want.get("cdf", [])]
        elif name in program.nodes:
            figures += [apply("eq", x, float(k)) for k in range(1, len(want["probabilities"]))]
        else:
            figures.append(x)
    weight = program.weight(case.answer["log_evidence"])
    return [apply("mul", weight, figure) for figure in figures]


def answer(case: Case, sums: list[float], points: int) -> Answer:
    total = sums[0] if sums[0] > 0 else math.nan
    means: Iterator[float] = (value / total for value in sums[1:])
    nodes: dict[str, Any] = {}
    for name, want in case.answer["nodes"].items():
        if "probabilities" in want:
            first, *others = want["probabilities"]
            found = {state: next(means) for state in others}
            nodes[name] = {"probabilities": {first: 1 - sum(found.values()), **found}}
        else:
            mean, square, scale = next(means), next(means), want["sd"] or 1
            moments = {"mean": want["mean"] + scale * mean, "sd": scale * math.sqrt(abs(square - mean**2))}
            nodes[name] = moments | {"cdf": [next(means) for _ in want.get("cdf", [])]}
    log_evidence = case.answer["log_evidence"] + math.log(total / points) if case.evidence else 0
    return {"log_evidence": log_evidence, "nodes": nodes}


def quantile_table(family: str, parameters: tuple[Value, ...]) -> str:
    cell = np.arange(OCTAVES * CELLS + 1)
    tails = 2.0 ** (cell // CELLS - OCTAVES - 1) * (1 + cell % CELLS / CELLS)
    law = FIXED_LAWS[family](*parameters)
    return ", ".join(f"{value:.7e}F" for value in np.float32([*law.ppf(tails), *law.isf(tails)]).tolist())


def source(case: Case, name: str) -> str:
    """A struct for `serve` in sobol_sampler.hpp."""
    program = ForwardProgram(case)
    outputs = summands(case, program)
    inputs = [part for part in uses(outputs) if part.operation in INPUTS]
    laws = list(dict.fromkeys(program.laws.values()))
    variables, texts = spell(outputs, FORMS, "Real({!r})", {part: f"Real(x[{k}][i])" for k, part in enumerate(inputs)})

    lines = [f"struct {name} {{", f"static constexpr std::size_t dimensions = {program.dimensions};"]
    lines += [f"static constexpr std::size_t figures = {len(outputs)};"]
    lines += [f"static constexpr QuantileTable table{k}{{{quantile_table(*law)}}};" for k, law in enumerate(laws)]
    lines += ["template <class Real> [[gnu::flatten]] static void add(const SobolPoints& points, double* sums) {"]
    lines += [f"alignas(64) static Batch x[{len(inputs)}];"]
    for k, part in enumerate(inputs):
        table = f", table{laws.index(program.laws[part])}" if part in program.laws else ""
        lines.append(f"points.{part.operation}({part.operands[0]:.0f}, x[{k}]{table});")
    lines += [f"Real sum{k} = 0;" for k in range(len(texts))]
    lines += ["for (std::size_t i = 0; i < batch_size; ++i) {"]
    lines += [f"const Real {variable} = {text};" for variable, text in variables.items()]
    lines += [f"sum{k} += {text};" for k, text in enumerate(texts)]
    lines += ["}", *(f"sums[{k}] += sum{k};" for k in range(len(texts))), "}", "};"]
    return "\n".join(lines)
