"""The parametrisations of a generalised linear model, for linear.stan and collapsed.stan."""

import re
from typing import Any

import numpy as np
from stan_design import GAUSSIAN, STUDENT, Design
from stan_source import NORMAL, NUMBER, Draws, Form, Parameter, Source, only, require


def sufficient(design: Any, y: Any) -> tuple[Any, Any]:
    """Fewer rows with the same sum of squared residuals, for any coefficients."""
    _, sizes, directions = np.linalg.svd(np.column_stack([design, y]), full_matrices=False)
    rows = (sizes[:, None] * directions)[sizes > 1e-13 * sizes.max(initial=0)]
    return rows[:, :-1], rows[:, -1]


class Linear:
    """The coefficients are `basis` z. A uniform prior is taken as flat: the check of the answer shows if it is not."""

    def __init__(self, source: Source) -> None:
        self.source, self.design = source, (design := Design(source))
        self.theta = list(dict.fromkeys(design.spreads.values()))
        self.spread = np.array([self.theta.index(parameter) for parameter in design.spreads.values()], int)
        noises = [row.noise for row in design.rows]
        self.sds = np.array([float(text) if re.fullmatch(NUMBER, text) else 1 for text in noises])
        self.noise = self.place(only([re.sub(f"^{NUMBER}$", "", text) for text in noises]))

        weights = np.diag([1 / c.second if c.family == NORMAL else 0 for c in design.coefficients])
        root = np.linalg.qr(np.vstack([design.x / self.sds[:, None], weights]), mode="r") / np.sqrt(len(design.rows))
        self.basis = np.linalg.inv(root)
        self.start = root @ [c.start for c in design.coefficients]
        self.data = {"K": len(root), "noise": self.noise, "prior_design": weights @ self.basis}
        self.data["prior_mean"] = weights @ [c.first for c in design.coefficients]
        self.targets = [name for name in source.case.targets if name in design.spreads]

    def place(self, text: str) -> int:
        """Of a parameter in `theta`, from 1, and 0 for a number."""
        if not text or re.fullmatch(NUMBER, text):
            return 0
        parameter: Parameter = self.source.parameter(text)
        if parameter not in self.theta:
            self.theta.append(parameter)
        return self.theta.index(parameter) + 1

    def nodes(self, z: Any, effects: Any) -> Draws:
        """The coefficients, and the targets among the effects, given what those add to their means."""
        coefficients = z @ self.basis.T
        shift, x, _ = self.design.matrices([self.design.sums[name] for name in self.targets])
        names = [c.node for c in self.design.coefficients] + self.targets
        return dict(zip(names, np.hstack([coefficients, shift + coefficients @ x.T + effects]).T, strict=True))

    @property
    def loadings(self) -> Any:
        return self.design.matrices([self.design.sums[name] for name in self.targets])[2]

    def sampled(self, centred: bool) -> Form:
        """Centred effects take up as much of the predictors as they can."""
        design, y, loadings = self.design, self.source.y, self.loadings
        x, effects = design.x @ self.basis, len(design.spreads)
        centre = np.linalg.lstsq(design.z, x, rcond=None)[0] if centred else np.zeros((effects, x.shape[1]))
        matrix = np.hstack([x - design.z @ centre, design.z])
        if design.kind in (GAUSSIAN, STUDENT):
            require(self.noise)
            y = y - design.shift
        if design.kind == GAUSSIAN:
            matrix, y = sufficient(matrix, y)
        degrees = only([row.degrees for row in design.rows])
        place, size = self.place(degrees), len(y)
        data = self.data | {"kind": design.kind, "N": size, "J": effects, "design": matrix, "y": y}
        data |= {"shift": design.shift[:size], "count": y.astype(int), "spare": len(design.rows) - size}
        data |= {"trials": [int(row.trials) for row in design.rows[:size]]}
        data |= {"degrees": place, "known_degrees": 0 if place else float(degrees or 0)}
        data |= {"centred": int(centred), "spread": self.spread + 1, "centre": centre}

        def further(draws: Draws) -> Draws:
            z, e = draws["z"], draws["e"]
            return self.nodes(z, (e - z @ centre.T if centred else e * draws["theta"][:, self.spread]) @ loadings.T)

        start = np.random.default_rng(1).normal(size=effects)
        if centred:
            start = centre @ self.start + start * [parameter.start for parameter in design.spreads.values()]
        title = "centred" if centred else "non-centred" if effects else "QR"
        return Form(title, "linear", self.theta, data, further, {"z": self.start, "e": start})

    def collapsed(self) -> Form | None:
        """None unless one rotation makes the covariance of every batch of effects diagonal."""
        design, places = self.design, np.arange(len(self.theta))
        z, member = design.z / self.sds[:, None], 1.0 * (self.spread[:, None] == places)
        # Weights without a rational relation, so that no two batches share a singular value by chance.
        rotation, sizes, _ = np.linalg.svd(z * np.exp(self.spread / 3))
        rank, z = (sizes > 1e-9).sum(), rotation.T @ z
        for batch in member.T:
            covariance = z * batch @ z.T
            if not np.allclose(covariance, np.diag(np.diag(covariance)), atol=1e-7):
                return None
        x = rotation.T @ (design.x @ self.basis / self.sds[:, None])
        y = rotation.T @ ((self.source.y - design.shift) / self.sds)
        rest_x, rest_y = sufficient(x[rank:], y[rank:])
        x, y = np.vstack([x[:rank], rest_x]), np.append(y[:rank], rest_y)
        z, loadings = z[: len(y)], self.loadings
        data = self.data | {"N": len(y), "T": len(loadings), "design": x, "y": y, "spare": len(design.rows) - len(y)}
        data |= {"known_variance": np.full(len(y), 0 if self.noise else 1)}
        data |= {"variance": z**2 @ member + (places + 1 == self.noise), "own_variance": loadings**2 @ member}
        data |= {"covariance": [z * loading @ member for loading in loadings]}
        return Form(
            "effects integrated out",
            "collapsed",
            self.theta,
            data,
            lambda draws: self.nodes(draws["z"], draws["effect"]),
            {"z": self.start},
        )


def linear_forms(source: Source) -> list[Form]:
    model = Linear(source)
    if not model.design.spreads:
        return [model.sampled(centred=False)]
    if model.design.kind == GAUSSIAN and (form := model.collapsed()):
        return [form]
    return [model.sampled(centred) for centred in (False, True)]
