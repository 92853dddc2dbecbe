"""A mogbn-1 model in Python, to translate for the peers and to draw cases from. It reads what the benchmarks use."""

import ast
import graphlib
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

Values = Mapping[str, Any]

FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "pi")},
    "logistic": special.expit,
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
}
FAMILIES: dict[str, Callable[..., Any]] = {
    "normal": stats.norm,
    "lognormal": lambda mean, sd: stats.lognorm(sd, scale=np.exp(mean)),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "beta": stats.beta,
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "student_t": stats.t,
    "bernoulli": stats.bernoulli,
    "binomial": stats.binom,
}


class NoRatio(Exception):
    """A peer cannot express a case, or does not find its answer. The message goes into the table."""


class Formula:
    """An expression without draws."""

    def __init__(self, tree: ast.expr) -> None:
        self.tree = tree
        self.names = {part.id for part in ast.walk(tree) if isinstance(part, ast.Name)} - FUNCTIONS.keys()
        if self.names & FAMILIES.keys():
            raise NoRatio("a draw inside an expression")
        self.code = compile(ast.Expression(tree), "<model>", "eval")

    def __call__(self, values: Values) -> Any:
        return eval(self.code, {"__builtins__": {}, **FUNCTIONS}, values) * 1.0


@dataclass(frozen=True)
class Equation:
    """One draw from a family, or without a family the value of the only parameter."""

    family: str | None
    parameters: list[Formula]

    def law(self, values: Values) -> Any:
        assert self.family
        return FAMILIES[self.family](*(parameter(values) for parameter in self.parameters))


@dataclass(frozen=True)
class Node:
    name: str
    states: list[str]
    given: list[str]
    equations: list[Equation]
    rows: list[list[Formula]]
    logits: bool

    @property
    def inputs(self) -> list[str]:
        formulas = [f for row in self.rows for f in row] + [f for e in self.equations for f in e.parameters]
        return sorted({name for formula in formulas for name in formula.names})

    @property
    def is_deterministic(self) -> bool:
        return any(equation.family is None for equation in self.equations)

    def probabilities(self, row: int, values: Values) -> Any:
        """The states are the last axis."""
        entries = np.stack(np.broadcast_arrays(*(entry(values) for entry in self.rows[row])), axis=-1)
        if self.logits:
            entries = np.exp(entries - entries.max(axis=-1, keepdims=True))
        return entries / entries.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Findings:
    """Observed values, with states as their numbers, and intervals."""

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def parse(text: str | float) -> ast.expr:
    """Python's grammar, once powers are spelt its way and names in backticks are made identifiers."""
    quoted: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        key = f"quoted_{len(quoted)}_"
        quoted[key] = match[1]
        return key

    tree = ast.parse(re.sub("`(.*?)`", placeholder, str(text)).replace("^", "**"), mode="eval").body
    for part in ast.walk(tree):
        if isinstance(part, ast.Name):
            part.id = quoted.get(part.id, part.id)
        elif isinstance(part, ast.Attribute | ast.Subscript | ast.Lambda):
            raise ValueError(f"not an expression of a model: {text}")
    return tree


def read_equation(text: str) -> Equation:
    match tree := parse(text):
        case ast.Call(ast.Name(family), parameters) if family in FAMILIES:
            return Equation(family, [Formula(parameter) for parameter in parameters])
        case ast.BinOp(location, ast.Add(), ast.BinOp(scale, ast.Mult(), ast.Call(ast.Name("student_t"), [dof]))):
            return Equation("student_t", [Formula(dof), Formula(location), Formula(scale)])
    return Equation(None, [Formula(tree)])


def read_node(entry: dict[str, Any]) -> Node:
    given = entry.get("given", [])
    body = next(entry[key] for key in ("equation", "probabilities", "logits") if key in entry)
    rows = body if given else [body]
    if "states" not in entry:
        return Node(entry["name"], [], given, [read_equation(text) for text in rows], [], False)
    formulas = [[Formula(parse(text)) for text in row] for row in rows]
    return Node(entry["name"], entry["states"], given, [], formulas, "logits" in entry)


class Model:
    """The nodes by name, parents first."""

    def __init__(self, path: Path) -> None:
        nodes = {entry["name"]: read_node(entry) for entry in json.loads(path.read_text())["nodes"]}
        order = graphlib.TopologicalSorter({name: node.given + node.inputs for name, node in nodes.items()})
        self.nodes = {name: nodes[name] for name in order.static_order()}

    def sizes(self, names: list[str]) -> list[int]:
        return [len(self.nodes[name].states) for name in names]

    def findings(self, evidence: list[str]) -> Findings:
        findings = Findings({}, {})
        for finding in evidence:
            name, sign, text = re.split("([=<>])", finding, maxsplit=1)
            low, high = findings.intervals.get(name, (-math.inf, math.inf))
            states = self.nodes[name].states
            if sign == "=":
                findings.values[name] = states.index(text) if states else float(text)
            else:
                findings.intervals[name] = (float(text), high) if sign == ">" else (low, float(text))
        return findings

    def sample(self, count: int, seed: int, findings: Findings | None = None) -> tuple[dict[str, Any], Any]:
        """Forward samples, and their log likelihoods under the findings."""
        rng = np.random.default_rng(seed)
        observed = findings.values if findings else {}
        values: dict[str, Any] = {}
        log_weights = np.zeros(count)
        for name, node in self.nodes.items():
            configuration = np.zeros(count, int)
            for parent, size in zip(node.given, self.sizes(node.given), strict=True):
                configuration = configuration * size + values[parent]
            values[name] = np.full(count, observed.get(name, 0), int if node.states else float)
            for row in np.unique(configuration):
                chosen = configuration == row
                inputs = {parent: values[parent][chosen] for parent in node.inputs}
                if name in observed:
                    with np.errstate(divide="ignore"):
                        log_weights[chosen] += np.log(likelihood(node, row, inputs, observed[name]))
                else:
                    values[name][chosen] = draw(node, row, inputs, rng.random(chosen.sum()))
        for name, (low, high) in findings.intervals.items() if findings else []:
            log_weights[(values[name] < low) | (values[name] > high)] = -math.inf
        return values, log_weights

    def new_cases(self, evidence: list[str], count: int) -> list[list[str]]:
        """Findings on the same nodes, with values drawn from the model. An interval keeps its width."""
        values, _ = self.sample(count, seed=1)
        findings = self.findings(evidence)
        cases: list[list[str]] = [[] for _ in range(count)]
        for name in findings.values:
            states = self.nodes[name].states
            for case, value in zip(cases, values[name].tolist(), strict=True):
                case.append(f"{name}={states[value] if states else value}")
        for name, (low, high) in findings.intervals.items():
            for case, value in zip(cases, values[name].tolist(), strict=True):
                case += [f"{name}>{value - (high - low) / 2}", f"{name}<{value + (high - low) / 2}"]
        return cases


def draw(node: Node, row: int, inputs: Values, uniforms: Any) -> Any:
    if node.states:
        return (uniforms[:, None] > np.cumsum(node.probabilities(row, inputs), axis=-1)[..., :-1]).sum(axis=-1)
    equation = node.equations[row]
    if equation.family == "normal":  # Its sd may be 0, which SciPy refuses.
        return equation.parameters[0](inputs) + equation.parameters[1](inputs) * stats.norm.ppf(uniforms)
    return equation.law(inputs).ppf(uniforms) if equation.family else equation.parameters[0](inputs)


def likelihood(node: Node, row: int, inputs: Values, value: float) -> Any:
    if node.states:
        return node.probabilities(row, inputs)[..., int(value)]
    if node.is_deterministic:
        raise NoRatio("cannot observe a deterministic node")
    return node.equations[row].law(inputs).pdf(value)
