"""The models of the scaling table, at any size. The nodes named Y are the ones to observe."""

from collections.abc import Callable
from typing import Any

import numpy as np

Nodes = list[dict[str, Any]]


def volatility(steps: int) -> Nodes:
    nodes = [{"name": "X0", "equation": "normal(-1.02, 0.7346)"}]
    for t in range(1, steps + 1):
        nodes.append({"name": f"X{t}", "equation": f"normal(-1.02 + 0.9702*(X{t - 1} + 1.02), 0.178)"})
        nodes.append({"name": f"Y{t}", "equation": f"normal(0, exp(X{t}/2))"})
    return nodes


def switching(steps: int) -> Nodes:
    nodes: Nodes = [{"name": "X0", "equation": "normal(0, 1)"}]
    for t in range(1, steps + 1):
        rows = {"given": [f"S{t - 1}"], "probabilities": [[0.9, 0.1], [0.3, 0.7]]}
        nodes.append(
            {"name": f"S{t}", "states": ["calm", "rough"], **(rows if t > 1 else {"probabilities": [0.8, 0.2]})}
        )
        regimes = [f"normal(0.95*X{t - 1}, 0.3)", f"normal(0.5*X{t - 1} + 1, 1.5)"]
        nodes.append({"name": f"X{t}", "given": [f"S{t}"], "equation": regimes})
        nodes.append({"name": f"Y{t}", "equation": f"normal(X{t}, 0.7)"})
    return nodes


def lognormal_sum(terms: int) -> Nodes:
    nodes = [{"name": f"C{i + 1}", "equation": "lognormal(0, 0.5)"} for i in range(terms)]
    return [*nodes, {"name": "Total", "equation": " + ".join(node["name"] for node in nodes)}]


def audited_sum(terms: int) -> Nodes:
    return [*lognormal_sum(terms), {"name": "Y", "equation": "normal(Total, 1)"}]


def linear_predictors(rows: int) -> list[str]:
    """An intercept and three slopes, on seeded covariates that are correlated and not centred."""
    shocks = np.random.default_rng(1).normal(size=(rows, 4))
    covariates = 1 + 0.5 * shocks[:, :1] + shocks[:, 1:]
    return ["B0" + "".join(f" {x:+.3f}*B{j + 1}" for j, x in enumerate(row)) for row in covariates]


def coefficients(sd: float) -> Nodes:
    return [{"name": f"B{j}", "equation": f"normal(0, {sd})"} for j in range(4)]


def readings(equations: list[str]) -> Nodes:
    return [{"name": f"Y{i + 1}", "equation": equation} for i, equation in enumerate(equations)]


def logistic_regression(rows: int) -> Nodes:
    return coefficients(1) + readings([f"bernoulli(logistic({mean}))" for mean in linear_predictors(rows)])


def normal_regression(rows: int) -> Nodes:
    noise = {"name": "Noise", "equation": "lognormal(0, 1)"}
    return [*coefficients(10), noise, *readings([f"normal({mean}, Noise)" for mean in linear_predictors(rows)])]


def random_effects(groups: int) -> Nodes:
    nodes = [{"name": "Mean", "equation": "normal(-1, 1.5)"}, {"name": "Spread", "equation": "gamma(2, 0.25)"}]
    nodes += [{"name": f"X{j + 1}", "equation": "normal(Mean, Spread)"} for j in range(groups)]
    trials = np.random.default_rng(1).integers(10, 50, groups)
    return nodes + readings([f"binomial({n}, logistic(X{j + 1}))" for j, n in enumerate(trials)])


def local_level(steps: int) -> Nodes:
    nodes = [{"name": "Drift", "equation": "lognormal(-1, 0.7)"}, {"name": "Noise", "equation": "lognormal(-1, 0.7)"}]
    nodes.append({"name": "X0", "equation": "normal(0, 10)"})
    nodes += [{"name": f"X{t + 1}", "equation": f"normal(X{t}, Drift)"} for t in range(steps)]
    return nodes + readings([f"normal(X{t + 1}, Noise)" for t in range(steps)])


def hidden_chain(steps: int) -> Nodes:
    nodes: Nodes = [{"name": name, "equation": "beta(2, 12)"} for name in ("Start", "Stop")]
    nodes.append({"name": "Signal", "equation": "lognormal(1, 0.3)"})
    for t in range(1, steps + 1):
        rows = {"given": [f"S{t - 1}"], "probabilities": [["1 - Start", "Start"], ["Stop", "1 - Stop"]]}
        nodes.append({"name": f"S{t}", "states": ["off", "on"], **(rows if t > 1 else {"probabilities": [0.5, 0.5]})})
        nodes.append({"name": f"Y{t}", "given": [f"S{t}"], "equation": ["normal(0, 1)", "normal(Signal, 1)"]})
    return nodes


# Each with its smaller size, and its targets. An empty list means every node that is not observed.
MODELS: list[tuple[Callable[[int], Nodes], int, list[str]]] = [
    (volatility, 100, []),
    (switching, 60, []),
    (lognormal_sum, 12, ["Total"]),
    (audited_sum, 12, ["Total", "C1"]),
    (logistic_regression, 300, []),
    (normal_regression, 300, []),
    (random_effects, 30, []),
    (local_level, 100, []),
    (hidden_chain, 100, []),
]
