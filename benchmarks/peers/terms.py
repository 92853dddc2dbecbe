"""Arithmetic as a graph of terms, with constants folded and equal terms shared, and its spelling as statements."""

import ast
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, reduce

from model import NoRatio, parse
from scipy import special

OPERATIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log1p", "sin", "cos", "lgamma", "pow")},
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "lt", "le", "eq", "abs")},
    "min": min,
    "max": max,
    "normcdf": special.ndtr,
    "choose": lambda test, yes, no: yes if test else no,
}
SIGNS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"}
COMPARISONS = {ast.Lt: "lt", ast.LtE: "le", ast.Eq: "eq", ast.Gt: "lt", ast.GtE: "le"}
INFIX = {"add": "({} + {})", "sub": "({} - {})", "mul": "({} * {})", "truediv": "({} / {})"}
# Whole powers up to this one are multiplied out.
LARGEST_POWER = 8


@dataclass(frozen=True, eq=False)
class Term:
    operation: str
    operands: tuple["Value", ...]


Value = Term | float


@cache
def term(operation: str, *operands: Value) -> Term:
    return Term(operation, operands)


def apply(operation: str, *operands: Value) -> Value:
    if operation not in OPERATIONS:
        raise NoRatio(f"no translation of {operation}")
    if not any(isinstance(operand, Term) for operand in operands):
        return float(OPERATIONS[operation](*operands))
    match operation, operands:
        case ("add", (0, x)) | ("add" | "sub", (x, 0)) | ("mul", (1, x)) | ("mul" | "truediv" | "pow", (x, 1)):
            return x
        case "mul", (0, _) | (_, 0):
            return 0.0
        case "choose", (float(test), yes, no):
            return yes if test else no
        case "pow", (x, float(power)) if power.is_integer() and 1 < power <= LARGEST_POWER:
            return apply("mul", apply("pow", x, power // 2), apply("pow", x, power - power // 2))
        case "min" | "max", (_, _, _, *_):
            return fold(operation, operands)
    return term(operation, *operands)


def fold(operation: str, values: Iterable[Value]) -> Value:
    return reduce(lambda left, right: apply(operation, left, right), values)


def syntax(text: str | float) -> ast.expr:
    """`if` is a word of Python, so it is read as `choose`."""
    return parse(str(text).replace("if(", "choose("))


def evaluate(tree: ast.expr, lookup: Callable[[str], Value], call: Callable[..., Value] = apply) -> Value:
    def visit(part: ast.expr) -> Value:
        match part:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name):
                return math.pi if name == "pi" else lookup(name)
            case ast.UnaryOp(ast.USub(), operand):
                return apply("sub", 0.0, visit(operand))
            case ast.BinOp(left, sign, right) if type(sign) in SIGNS:
                return apply(SIGNS[type(sign)], visit(left), visit(right))
            case ast.Compare(left, [sign], [right]) if type(sign) in COMPARISONS:
                sides = [visit(left), visit(right)]
                return apply(COMPARISONS[type(sign)], *(sides[::-1] if isinstance(sign, ast.Gt | ast.GtE) else sides))
            case ast.Call(ast.Name(name), operands):
                return call(name, *map(visit, operands))
        raise NoRatio(f"no translation of {ast.unparse(part)[:30]}")

    return visit(tree)


def formula(text: str, **values: Value) -> Value:
    return evaluate(syntax(text), values.__getitem__)


def uses(outputs: Iterable[Value]) -> Counter[Term]:
    """How often each term that the outputs need is used. Operands come first."""
    counts: Counter[Term] = Counter()

    def visit(value: Value) -> None:
        if isinstance(value, Term):
            if value not in counts:
                for operand in value.operands:
                    visit(operand)
            counts[value] += 1

    for output in outputs:
        visit(output)
    return counts


def spell(
    outputs: list[Value], forms: Mapping[str, str], number: str, names: Mapping[Term, str]
) -> tuple[dict[str, str], list[str]]:
    """Variables for the terms that are used twice, and the outputs. An operation without a form is a call."""
    texts, variables = dict(names), dict[str, str]()

    def text(value: Value) -> str:
        return texts[value] if isinstance(value, Term) else number.format(value)

    for part, count in uses(outputs).items():
        if part in names:
            continue
        operands = [text(operand) for operand in part.operands]
        form = forms.get(part.operation, INFIX.get(part.operation))
        texts[part] = form.format(*operands) if form else f"{part.operation}({', '.join(operands)})"
        if count > 1:
            name = f"v{len(variables)}"
            variables[name], texts[part] = texts[part], name
    return variables, [text(output) for output in outputs]
