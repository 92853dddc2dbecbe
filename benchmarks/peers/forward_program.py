"""A case as a straight-line function of independent inputs: the values of its nodes, and the weight of its findings."""

import ast
import itertools
import json
import math
import re
from typing import Any

import numpy as np
from answers import Case
from model import NoRatio
from scipy import stats
from terms import Term, Value, apply, evaluate, fold, formula, syntax, term

# A draw with the parameters a, b and c, from an input that is normal (z), uniform (u) or exponential (e).
LEFT = "u * (c - a) < b - a"
ROOT = f"sqrt(if({LEFT}, u * ((c - a) * (b - a)), (1 - u) * ((c - a) * (c - b))))"
DRAWS = {
    "normal": "a + b * z",
    "lognormal": "exp(a + b * z)",
    "uniform": "a + (b - a) * u",
    "triangular": f"if({LEFT}, a + {ROOT}, c - {ROOT})",
    "bernoulli": "u < a",
    "exponential": "e / a",
    "weibull": "b * e^(1 / a)",
    "gumbel": "a - b * log(e)",
}
# With fixed parameters, these are inputs of their own.
FIXED_LAWS = {
    "gamma": stats.gamma,
    "beta": stats.beta,
    "student_t": stats.t,
    "truncated_normal": lambda mean, sd, low, high: stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd),
}
DENSITIES = {
    "uniform": "(a <= x) * (x <= b) / (b - a)",
    "triangular": "max(0, min((x - a) / (b - a), (c - x) / (c - b))) * 2 / (c - a)",
    "bernoulli": "if(x, a, 1 - a)",
}
LOG_DENSITIES = {
    "normal": "-0.5 * ((x - a) / b)^2 - log(b * sqrt(2 * pi))",
    "poisson": "x * log(a) - a - lgamma(x + 1)",
    "binomial": "x * log(b) + (a - x) * log1p(-b) + (lgamma(a + 1) - lgamma(x + 1) - lgamma(a - x + 1))",
}
# A fixed Poisson law up to this mean is drawn by comparisons with its CDF.
SMALL_MEAN = 10


class ForwardProgram:
    """Only the nodes that are asked for, or that the findings need, are translated.

    The weight is the product of `factors` and of the exponentials of `log_factors`, where no bound is positive.
    """

    def __init__(self, case: Case) -> None:
        self.nodes = {entry["name"]: entry for entry in json.loads(case.path.read_text())["nodes"]}
        self.dimensions = 0
        self.laws: dict[Term, tuple[str, tuple[Value, ...]]] = {}
        self.values: dict[str, Value] = {}
        self.factors: list[Value] = []
        self.log_factors: list[Value] = []
        self.bounds: list[Value] = []
        self.has_densities = False
        self.asked = {name for target in case.targets for name in re.findall(r"\w+", target)}
        seen = dict(finding.split("=") for finding in case.evidence if not re.search("[<>]", finding))
        for name, text in seen.items():
            states = self.nodes[name].get("states")
            self.values[name] = float(states.index(text) if states else text)
        for name in seen:
            self.observe(self.nodes[name], self.values[name])
        self.bounds += [self.margin(finding) for finding in case.evidence if re.search("[<>]", finding)]

    def expression(self, tree: ast.expr) -> Value:
        return evaluate(tree, self.value, self.call)

    def margin(self, comparison: str) -> Value:
        """Negative where the comparison holds."""
        match self.expression(syntax(comparison)):
            case Term("lt" | "le", sides):
                return apply("sub", *sides)
        raise NoRatio(f"{comparison} is no inequality")

    def new_inputs(self) -> dict[str, Term]:
        """One more dimension, in each of its forms."""
        self.dimensions += 1
        kinds = {"z": "score", "u": "uniform", "e": "exponential", "t": "fixed"}
        return {letter: term(kind, float(self.dimensions - 1)) for letter, kind in kinds.items()}

    def call(self, name: str, *operands: Value) -> Value:
        is_fixed = not any(isinstance(operand, Term) for operand in operands)
        if name in DRAWS:
            return formula(DRAWS[name], **dict(zip("abc", operands, strict=False)), **self.new_inputs())
        if name == "gamma" and len(operands) == 2:
            shape, scale = operands
            return apply("mul", scale, self.gamma(shape) if isinstance(shape, Term) else self.call(name, shape))
        if name in FIXED_LAWS and is_fixed:
            self.laws[draw := self.new_inputs()["t"]] = name, operands
            return draw
        if name not in ("poisson", "binomial"):
            return apply(name, *operands)
        inputs = self.new_inputs()
        if name == "poisson" and isinstance(mean := operands[0], float) and mean <= SMALL_MEAN:
            steps = stats.poisson.cdf(np.arange(stats.poisson.isf(1e-9, mean)), mean)
            return fold("add", (apply("lt", float(step), inputs["u"]) for step in steps))
        return term(f"{name}_quantile", *operands, inputs["u"], inputs["z"])

    def gamma(self, shape: Value) -> Value:
        """Marsaglia and Tsang's cube for the shape plus 1, with a weight in place of rejection, times a power."""
        z, e, d = self.new_inputs()["z"], self.new_inputs()["e"], apply("add", shape, 2 / 3)
        v = formula("max(1 + z / sqrt(9 * d), 1e-6)^3", z=z, d=d)
        scale = formula("(d - 1 / 6) * log(d) - lgamma(d + 1 / 3) + log(2 * pi) / 2", d=d)
        self.log_factors.append(formula("d * (log(v) - v) + z^2 / 2 + scale", d=d, v=v, z=z, scale=scale))
        return formula("d * v * exp(-e / a)", d=d, v=v, e=e, a=shape)

    def rows(self, node: dict[str, Any]) -> list[Any]:
        if "logits" in node:
            raise NoRatio("no translation of logits")
        body = node["probabilities" if "states" in node else "equation"]
        return list(body) if node.get("given") else [body]

    def select(self, node: dict[str, Any], rows: list[Value]) -> Value:
        """The entry for the states of the node's discrete parents."""
        for parent in reversed(node.get("given", [])):
            state, size = self.value(parent), len(self.nodes[parent]["states"])
            groups = [rows[first : first + size] for first in range(0, len(rows), size)]
            rows = [group[0] for group in groups]
            for k, (i, group) in itertools.product(range(1, size), enumerate(groups)):
                rows[i] = apply("choose", apply("eq", state, float(k)), group[k], rows[i])
        return rows[0]

    def probability(self, node: dict[str, Any], state: int) -> Value:
        return self.select(node, [self.expression(syntax(row[state])) for row in self.rows(node)])

    def value(self, name: str) -> Value:
        if name not in self.values:
            node = self.nodes[name]
            if "states" in node:
                steps = [self.probability(node, state) for state in range(len(node["states"]) - 1)]
                u = self.new_inputs()["u"]
                passed = (apply("lt", fold("add", steps[: k + 1]), u) for k in range(len(steps)))
                self.values[name] = fold("add", passed)
            else:
                self.values[name] = self.select(node, [self.expression(syntax(row)) for row in self.rows(node)])
        return self.values[name]

    def is_label(self, name: str) -> bool:
        """Whether a discrete node has one child and is not asked for, so that it can be summed out."""
        children = sum(name in node.get("given", []) for node in self.nodes.values())
        return children == 1 and name not in self.values and name not in self.asked

    def observe(self, node: dict[str, Any], x: Value) -> None:
        if isinstance(x, float) and "states" in node:
            self.factors.append(self.probability(node, int(x)))
            return
        self.has_densities = True
        pairs = [self.likelihood(syntax(row), x) for row in self.rows(node)]
        masses, densities = ([pair[side] for pair in pairs] for side in (0, 1))
        rows = masses if any(mass != 0 for mass in masses) else densities
        match node.get("given", []), rows[0]:
            case [], Term("exp", (exponent,)):
                self.log_factors.append(exponent)
            case [label], _ if self.is_label(label):
                parts = (apply("mul", self.probability(self.nodes[label], k), row) for k, row in enumerate(rows))
                self.factors.append(fold("add", parts))
            case _:
                self.factors.append(self.select(node, rows))

    def likelihood(self, tree: ast.expr, x: Value) -> tuple[Value, Value]:
        """The point mass that a constant puts at x, and the density there."""
        match tree:
            case ast.Constant():
                return apply("eq", self.expression(tree), x), 0.0
            case ast.Call(ast.Name("choose"), [condition, yes, no]):
                test = self.expression(condition)
                sides = zip(self.likelihood(yes, x), self.likelihood(no, x), strict=True)
                mass, density = (a if a == b else apply("choose", test, a, b) for a, b in sides)
                return mass, density
            case ast.Call(ast.Name(family), operands) if family in DENSITIES | LOG_DENSITIES:
                parameters = dict(zip("abc", map(self.expression, operands), strict=False))
                return 0.0, formula(DENSITIES.get(family) or f"exp({LOG_DENSITIES[family]})", x=x, **parameters)
        raise NoRatio("no density for a finding")

    def weight(self, log_scale: float) -> Value:
        """Divided by exp(log_scale). A long product goes through logarithms, to stay within a float's range."""
        groups = [fold("mul", self.factors[first : first + 8]) for first in range(0, len(self.factors), 8)]
        logs = self.log_factors + [apply("log", group) for group in groups[2:]]
        scale = apply("exp", fold("add", [-log_scale, *logs])) if logs else math.exp(-log_scale)
        return fold("mul", [scale, *groups[:2], *(apply("le", bound, 0.0) for bound in self.bounds)])
