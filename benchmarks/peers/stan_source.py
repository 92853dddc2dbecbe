"""Reads a case for the Stan programs: its equations, findings and priors, and its answer from their draws."""

import ast
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from answers import Answer, Case
from model import Formula, parse
from scipy import special

# By a Stan variable's name, a row for each draw; or by a node's name, a value for each draw.
Draws = dict[str, Any]
T = TypeVar("T")
NUMBER = r"[-+]? ?[\d.]+(?:e[-+]?\d+)?"
# As in prior_terms.stan.
UNIFORM, NORMAL, CAUCHY, LOGNORMAL, GAMMA, BETA, PRECISION = range(7)


class Mismatch(Exception):
    """A case is not of the form that a program takes."""


def require(condition: object) -> None:
    if not condition:
        raise Mismatch


def only(items: list[T]) -> T:
    require(len(set(items)) == 1)
    return items[0]


def tree(text: str) -> ast.expr:
    return parse(re.sub(r"\b(if|lambda)\b", r"`\1`", text).replace("1/0", "1e999"))


def constant(expression: ast.expr) -> float:
    require(not any(isinstance(part, ast.Name) for part in ast.walk(expression)))
    return float(Formula(expression)({}))


@dataclass(frozen=True)
class Parameter:
    """An element of `theta`. That of a node with a precision is the sd."""

    node: str
    family: int
    first: float
    second: float
    low: float
    high: float
    start: float


@dataclass(frozen=True)
class Form:
    """A case's parametrisation. `further` gives the nodes outside `theta`, a label as its first state's chance."""

    title: str
    program: str
    theta: list[Parameter]
    data: dict[str, Any]
    further: Callable[[Draws], Draws] = lambda _: {}
    start: dict[str, Any] | None = None

    def all_data(self) -> dict[str, Any]:
        priors = {key: [getattr(p, key) for p in self.theta] for key in ("family", "first", "second", "low", "high")}
        return {"P": len(self.theta), **priors, **self.data}

    def nodes(self, draws: Draws) -> Draws:
        columns = enumerate(self.theta)
        own = {p.node: draws["theta"][:, i] ** (-2 if p.family == PRECISION else 1) for i, p in columns}
        return own | self.further(draws)


def flat(body: Any) -> str:
    return "; ".join(map(flat, body)) if isinstance(body, list) else str(body)


class Source:
    """`texts` has each node's equations or probabilities, with semicolons between. `rows` are the observed nodes."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.entries = {entry["name"]: entry for entry in json.loads(case.path.read_text())["nodes"]}
        self.texts = {n: flat(e.get("equation", e.get("probabilities", ""))) for n, e in self.entries.items()}
        self.values: dict[str, float] = {}
        self.bounds: dict[tuple[str, str], float] = {}
        self.ordered: list[tuple[str, str]] = []
        for finding in case.evidence:
            name, sign, text = re.split("([=<>])", finding, maxsplit=1)
            if sign == "=":
                states = self.entries[name].get("states")
                self.values[name] = states.index(text) if states else float(text)
            elif text in self.entries:
                self.ordered.append((name, text) if sign == "<" else (text, name))
            else:
                self.bounds[name, sign] = float(text)
        self.rows = [name for name in self.entries if name in self.values]
        self.y = np.array([self.values[name] for name in self.rows])

    def match(self, template: str, names: list[str]) -> dict[str, list[Any]]:
        """What stands in each of these nodes for the template's {names} and <numbers>."""
        pattern = ""
        for part in re.split(r"(\{\w+\}|<\w+>)", template):
            if not re.fullmatch(r"\{\w+\}|<\w+>", part):
                pattern += re.escape(part)
            elif f"(?P<{part[1:-1]}>" in pattern:
                pattern += f"(?P={part[1:-1]})"
            else:
                pattern += f"(?P<{part[1:-1]}>" + (r"[A-Za-z]\w*" if part[0] == "{" else NUMBER) + ")"
        matches = [match for name in names if (match := re.fullmatch(pattern, self.texts[name]))]
        require(0 < len(matches) == len(names))
        return {
            key: [float(m[key].replace(" ", "")) if f"<{key}>" in template else m[key] for m in matches]
            for key in matches[0].groupdict()
        }

    def parents(self, names: list[str]) -> list[str]:
        """The one discrete parent of each."""
        return [only(self.entries[name].get("given", [])) for name in names]

    def reference(self, name: str, otherwise: float) -> float:
        """Chains start at the reference answer's means, as far as it has them."""
        return float(self.case.answer["nodes"].get(name, {}).get("mean", otherwise))

    def prior(self, name: str) -> tuple[int, float, float, float, float]:
        match tree(self.texts[name]):
            case ast.Call(
                ast.Name("abs"), [ast.Call(ast.Name("normal" | "cauchy" as family), [ast.Constant(0), scale])]
            ):
                return NORMAL if family == "normal" else CAUCHY, 0, constant(scale), 0, math.inf
            case ast.Call(ast.Name(family), arguments):
                numbers = [constant(argument) for argument in arguments]
            case _:
                raise Mismatch
        match family, numbers:
            case "uniform", [low, high]:
                return UNIFORM, 0, 0, low, high
            case "normal", [mean, sd]:
                return NORMAL, mean, sd, -math.inf, math.inf
            case "truncated_normal", [mean, sd, low, high]:
                return NORMAL, mean, sd, low, high
            case "exponential", [rate]:
                return GAMMA, 1, 1 / rate, 0, math.inf
            case "lognormal" | "gamma", [first, second]:
                return GAMMA if family == "gamma" else LOGNORMAL, first, second, 0, math.inf
            case "beta", [first, second]:
                return BETA, first, second, 0, 1
        raise Mismatch

    def parameter(self, text: str) -> Parameter:
        """Of a node with a prior, or of an sd that is given by such a node's precision."""
        require("given" not in self.entries.get(text, {}) and "states" not in self.entries.get(text, {}))
        if precision := re.fullmatch(r"1 / sqrt\((\w+)\)", self.texts.get(text, text)):
            family, first, second, low, high = self.prior(precision[1])
            require(family == GAMMA)
            return Parameter(precision[1], PRECISION, first, second, low, high, self.reference(text, 1))
        require(text in self.entries)
        family, first, second, low, high = self.prior(text)
        low, high = max(low, self.bounds.get((text, ">"), low)), min(high, self.bounds.get((text, "<"), high))
        inside = (low + high) / 2 if math.isfinite(high - low) else min(max(low + 1, 0), high - 1)
        return Parameter(text, family, first, second, low, high, self.reference(text, inside))

    def shared(self, found: dict[str, list[Any]], keys: str) -> list[Parameter]:
        """The parameters that stand for these names of a template, the same in every row."""
        return [self.parameter(only(found[key])) for key in keys.split()]

    def answer(self, nodes: Draws) -> Answer:
        """A target that the draws lack is computed from its parents."""
        figures: dict[str, Any] = {}
        for name in self.case.targets:
            if (values := nodes.get(name)) is None:
                values = Formula(tree(self.texts[name].split(";")[0]))({**nodes, "normcdf": special.ndtr})
            if states := self.entries[name].get("states"):
                figures[name] = {"probabilities": dict(zip(states, (values.mean(), 1 - values.mean()), strict=True))}
            else:
                figures[name] = {"mean": values.mean(), "sd": values.std()}
        return {"nodes": figures}
