"""A rare target as an event of OpenTURNS, on independent standard normal inputs, where its methods all work."""

import math
from typing import Any

import openturns as ot
from answers import Case
from forward_program import ForwardProgram
from model import NoRatio
from terms import Term, Value, apply, fold, spell, syntax, uses

FORMS = {
    "lt": "({} < {})",
    "le": "({} <= {})",
    "eq": "({} == {})",
    "pow": "({}^{})",
    "choose": "if({}, {}, {})",
    "normcdf": "(erfc(-{} / sqrt(2)) / 2)",
}
INPUTS = {
    "score": "z{}",
    "fixed": "z{}",
    "uniform": "erfc(-z{} / sqrt(2)) / 2",
    "exponential": "max(-log(max(erfc(z{} / sqrt(2)) / 2, 1e-300)), 1e-300)",
}
LAWS = {"gamma": ot.Gamma, "beta": lambda a, b: ot.Beta(a, b, 0, 1), "truncated_normal": ot.TruncatedNormal}


def minimal(intersections: list[list[Value]]) -> list[list[Value]]:
    """Without repeats, and without the intersections that lie within another."""
    kept: list[list[Value]] = []
    for sides in sorted((list(dict.fromkeys(sides)) for sides in intersections), key=len):
        if not any(set(other) <= set(sides) for other in kept):
            kept.append(sides)
    return kept


def branches(margin: Value) -> list[list[Value]]:
    """The event as a union of intersections, each a list of margins."""
    match margin:
        case Term("min", (left, right)):
            return branches(left) + branches(right)
        case Term("max", (left, right)):
            return minimal([first + second for first in branches(left) for second in branches(right)])
        case Term("choose", (Term("lt" | "le", (left, right)), yes, no)):
            return [[apply("sub", left, right), yes], [apply("sub", right, left), no]]
        case Term("sub", (float(limit), Term("abs", (x,)))):
            return [[apply("sub", limit, x)], [apply("add", limit, x)]]
        case Term("sub", (Term("min" | "max" as choice, sides), float(limit))):
            return branches(fold(choice, (apply("sub", side, limit) for side in sides)))
    return [[margin]]


class RareEvent:
    """The target and the findings together. A finding's probability is an event of one more input, as in Straub (2011).

    The probability of the findings, by which that of the event is divided, comes free from the reference.
    """

    def __init__(self, case: Case) -> None:
        self.program = program = ForwardProgram(case)
        if len(case.rare) > 1 or program.has_densities:
            raise NoRatio("not one event")
        (target,) = case.rare
        margins = [program.margin(target), *program.bounds]
        if program.factors:
            margins.append(apply("sub", program.new_inputs()["u"], fold("mul", program.factors)))
        self.margin = fold("max", margins)
        if program.log_factors or any(part.operation.endswith("quantile") for part in uses([self.margin])):
            raise NoRatio("no formula for a draw")
        comparison = program.expression(syntax(target))
        self.operator = ot.LessOrEqual() if isinstance(comparison, Term) and comparison.operation == "le" else ot.Less()
        self.probability = case.answer["nodes"][target]["probabilities"]["true"] * math.exp(case.answer["log_evidence"])
        self.dimension = program.dimensions
        self.inputs = ot.RandomVector(ot.Normal(self.dimension))
        self.event = self.event_of(self.margin)
        events = {side: self.event_of(side) for sides in branches(self.margin) for side in sides}
        self.branches = [[events[side] for side in sides] for sides in branches(self.margin)]

    def event_of(self, margin: Value) -> Any:
        """The margin is scaled to 1 at the origin, since the searches' limits on it are absolute."""
        size = abs(self.function(margin)([0.0] * self.dimension)[0]) or 1.0
        function = self.function(apply("mul", margin, 1 / size))
        return ot.ThresholdEvent(ot.CompositeRandomVector(function, self.inputs), self.operator, 0)

    def function(self, margin: Value) -> Any:
        inputs = [part for part in uses([margin]) if part.operation in INPUTS]
        names = {part: INPUTS[part.operation].format(f"{part.operands[0]:.0f}") for part in inputs}
        shared = {f"x{k}": text for k, text in enumerate(names.values()) if not text.startswith("z")}
        names = {part: f"x{k}" if f"x{k}" in shared else text for k, (part, text) in enumerate(names.items())}
        variables, (result,) = spell([margin], FORMS, "({!r})", names)
        statements = "".join(f"var {name} := {text}; " for name, text in (shared | variables).items())
        function = ot.SymbolicFunction([f"z{k}" for k in range(self.dimension)], ["g"], f"{statements}g := {result};")
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-6, function.getEvaluation()))
        function.setHessian(ot.CenteredFiniteDifferenceHessian(1e-4, function.getEvaluation()))
        if self.program.laws:
            function = ot.ComposedFunction(function, self.marginals().getInverseIsoProbabilisticTransformation())
        return function

    def marginals(self) -> Any:
        """The laws without a formula for their quantile are those of OpenTURNS."""
        laws = {draw.operands[0]: law for draw, law in self.program.laws.items()}
        if unknown := {family for family, _ in laws.values()} - LAWS.keys():
            raise NoRatio(f"no translation of {min(unknown)}")
        dimensions = range(self.dimension)
        return ot.JointDistribution([LAWS[laws[k][0]](*laws[k][1]) if k in laws else ot.Normal() for k in dimensions])
