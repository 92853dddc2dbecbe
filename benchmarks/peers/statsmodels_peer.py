"""statsmodels' Kalman and Hamilton filters and their smoothers, with known parameters and the model built."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from answers import Answer
from row_cases import RowCase
from row_models import SWITCHES
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression
from statsmodels.tsa.statespace import kalman_smoother

# The transition, the variances of the steps and of a reading, and the first means and variances.
STATE_SPACES: dict[str, tuple[Any, ...]] = {
    "nile": ([[1]], [1469.1], 15099, [0], [1e7]),
    "trend": ([[1, 1], [0, 1]], [0.49, 0.04], 0.04, [790, 0.8], [100, 1]),
}
# The filter stops updating the covariance once it changes by less. The first is the default.
STEADY = (1e-19, 1e-12, 1e-9, 1e-6, 1e-3, 1)


@dataclass(frozen=True)
class Route:
    """`public` is the documented call. `inner` is the private method that does its sums, and builds no results."""

    answer: Answer
    public: Callable[[], object]
    inner: Callable[[], object]


def kalman(case: RowCase, data: Any, univariate: bool, steady: float) -> Route:
    transition, steps, noise, means, variances = STATE_SPACES[case.name]
    size = len(steps)
    model = kalman_smoother.KalmanSmoother(1, size, tolerance=steady)
    model.bind(data)
    model["design"], model["obs_cov"] = np.eye(1, size), np.array([[noise]], float)
    model["transition"], model["selection"] = np.array(transition, float), np.eye(size)
    model["state_cov"] = np.diag(steps)
    model.initialize_known(np.array(means, float), np.diag(variances))
    model.filter_univariate = univariate
    model.set_smoother_output(kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV)
    kind = f"{case.task}ed_state"
    public = getattr(model, case.task)
    found = public()
    figures = np.stack([getattr(found, kind).T, np.sqrt(np.diagonal(getattr(found, f"{kind}_cov")))], axis=-1)
    inner = model._filter if case.task == "filter" else lambda: (model._filter(), model._smooth())
    return Route({"log_evidence": found.llf_obs.sum(), "figures": figures.ravel()}, public, inner)


def hamilton(case: RowCase, data: Any) -> Route:
    model = MarkovRegression(data, 2)
    parameters = np.array([SWITCHES[0][0], SWITCHES[1][0], 3.70877, 9.556793, 2.107562**2])
    transition = model.regime_transition_matrix(parameters)
    # Or each call would solve for the steady state.
    model.initialize_known(model.initial_probabilities(parameters))

    def inner() -> object:
        filtered = model._filter(parameters, transition)
        return filtered if case.task == "filter" else model._smooth(parameters, *filtered[-2:], transition)

    public = partial(getattr(model, case.task), parameters, return_raw=True)
    found = public()
    figures = getattr(found, f"{case.task}ed_marginal_probabilities").T.ravel()
    return Route({"log_evidence": found.llf_obs.sum(), "figures": figures}, public, inner)


def routes(case: RowCase) -> Iterator[Route]:
    data = np.array([float(cell or "nan") for (cell,) in case.cells])
    if case.name not in STATE_SPACES:
        yield hamilton(case, data)
        return
    for univariate, steady in itertools.product((False, True), STEADY):
        yield kalman(case, data, univariate, steady)
