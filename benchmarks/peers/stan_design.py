"""Finds the design matrices of a generalised linear model in a case's equations."""

import ast
import re
from dataclasses import dataclass

import numpy as np
from stan_source import NORMAL, UNIFORM, Mismatch, Parameter, Source, constant, only, require, tree

# The weight of each node in a sum. That of "" is the constant.
Sum = dict[str, float]
# As in linear.stan.
GAUSSIAN, STUDENT, BERNOULLI, POISSON, LOGIT, PROBIT, CLOGLOG = range(1, 8)


@dataclass(frozen=True)
class Row:
    """An observation. `noise` and `degrees` are numbers or parameters, as text."""

    kind: int
    predictor: ast.expr
    trials: float = 1
    noise: str = ""
    degrees: str = ""


def read_row(text: str) -> Row:
    if probit := re.fullmatch(r"normcdf\(-\((.*)\)\); normcdf\(\1\)", text):
        return Row(PROBIT, tree(probit[1]))
    if cloglog := re.fullmatch(r"binomial\((\d+), 1 - exp\(-exp\((.*)\)\)\)", text):
        return Row(CLOGLOG, tree(cloglog[2]), float(cloglog[1]))
    require(text and ";" not in text)
    match tree(text):
        case ast.Call(ast.Name("normal"), [mean, sd]):
            return Row(GAUSSIAN, mean, noise=ast.unparse(sd))
        case ast.BinOp(mean, ast.Add(), ast.BinOp(sd, ast.Mult(), ast.Call(ast.Name("student_t"), [degrees]))):
            return Row(STUDENT, mean, noise=ast.unparse(sd), degrees=ast.unparse(degrees))
        case ast.Call(ast.Name("bernoulli"), [ast.Call(ast.Name("logistic"), [odds])]):
            return Row(BERNOULLI, odds)
        case ast.Call(ast.Name("binomial"), [trials, ast.Call(ast.Name("logistic"), [odds])]):
            return Row(LOGIT, odds, constant(trials))
        case ast.Call(ast.Name("poisson"), [ast.Call(ast.Name("exp"), [level])]):
            return Row(POISSON, level)
        case ast.Call(ast.Name("poisson"), [ast.BinOp(exposure, ast.Mult(), ast.Call(ast.Name("exp"), [level]))]):
            return Row(POISSON, tree(f"{ast.unparse(level)} + {np.log(constant(exposure))}"))
    raise Mismatch


def combined(left: Sum, weight: float, right: Sum) -> Sum:
    return left | {name: left.get(name, 0) + weight * value for name, value in right.items()}


class Design:
    """Each predictor is shift + x b + z u, with coefficients b and independent effects u of mean 0."""

    def __init__(self, source: Source) -> None:
        require(not source.bounds and not source.ordered)
        self.source = source
        self.rows = [read_row(source.texts[name]) for name in source.rows]
        self.kind = only([row.kind for row in self.rows])
        self.coefficients: list[Parameter] = []
        self.spreads: dict[str, Parameter] = {}
        self.sums: dict[str, Sum] = {}
        predictors = [self.linear(row.predictor) for row in self.rows]
        for name in source.case.targets:  # A forecast is an effect that no row depends on.
            if source.texts[name].startswith("normal("):
                self.linear(ast.Name(name))
        self.shift, self.x, self.z = self.matrices(predictors)

    def matrices(self, sums: list[Sum]) -> list[np.ndarray]:
        groups = [""], [c.node for c in self.coefficients], list(self.spreads)
        shift, x, z = (np.reshape([[s.get(n, 0.0) for n in g] for s in sums], (len(sums), len(g))) for g in groups)
        return [shift[:, 0], x, z]

    def linear(self, expression: ast.expr) -> Sum:
        match expression:
            case ast.Name(name):
                if name not in self.sums:
                    self.sums[name] = self.node(name)
                return self.sums[name]
            case ast.UnaryOp(ast.USub(), operand):
                return combined({}, -1, self.linear(operand))
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return combined(self.linear(left), 1 if isinstance(sign, ast.Add) else -1, self.linear(right))
            case ast.BinOp(left, ast.Mult(), right):
                return combined({}, constant(left), self.linear(right))
            case ast.BinOp(left, ast.Div(), right):
                return combined({}, 1 / constant(right), self.linear(left))
        return {"": constant(expression)}

    def node(self, name: str) -> Sum:
        """An effect, written either way, or a coefficient."""
        texts = self.source.texts
        require(name not in self.source.values and texts[name] and ";" not in texts[name])
        match tree(texts[name]):
            case ast.Call(ast.Name("normal"), [mean, sd]) if not isinstance(sd, ast.Constant):
                pass
            case ast.BinOp(mean, ast.Add(), ast.BinOp(sd, ast.Mult(), ast.Name(unit))) if texts[unit] == "normal(0, 1)":
                require(sum(bool(re.search(rf"\b{unit}\b", text)) for text in texts.values()) == 1)
            case _:
                self.coefficients.append(self.source.parameter(name))
                require(self.coefficients[-1].family in (NORMAL, UNIFORM))
                return {name: 1}
        self.spreads[name] = self.source.parameter(ast.unparse(sd))
        return self.linear(mean) | {name: 1}
