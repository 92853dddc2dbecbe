"""pyAgrum's EM for discrete tables with missing cells."""

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyagrum as gum
from answers import TOLERANCE
from model import NoRatio
from row_cases import RowCase

# Several times what these tables need.
MOST_ITERATIONS = 30


def expectation_maximisation(case: RowCase, grouped: bool) -> Callable[[], Any]:
    """The fewest iterations that reach the tolerance, from pyAgrum's own start: the counts of the cells that are there.
    If `grouped`, equal rows are one row with a weight."""
    nodes, network = case.model.nodes, gum.BayesNet()
    for node in nodes:
        network.add(gum.LabelizedVariable(node["name"], "", node["states"]))
        for parent in reversed(node.get("given", [])):
            network.addArc(parent, node["name"])
    rows = [",".join(cell or "?" for cell in row) for row in case.cells]
    counts = Counter(rows)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        path.write_text("\n".join([",".join(node["name"] for node in nodes), *(counts if grouped else rows)]) + "\n")
        learner = gum.BNLearner(str(path), network, ["?"])
    for row, count in enumerate(counts.values() if grouped else []):
        learner.setRecordWeight(row, count)
    learner.setNumberOfThreads(1)
    learner.useNoPrior()
    # Only the count of iterations ends it, and the start is not perturbed.
    learner.useEMWithDiffCriterion(1e-300, 0)

    def learn() -> Any:
        return learner.learnParameters(network.dag(), False)

    for iterations in range(1, MOST_ITERATIONS):
        learner.EMsetMaxIter(iterations)
        found = learn()
        tables = [found.cpt(n["name"]).reorganize([n["name"], *reversed(n.get("given", []))]) for n in nodes]
        if case.error({"figures": np.concatenate([table.toarray().ravel() for table in tables])}) <= TOLERANCE:
            return learn
    raise NoRatio("pyAgrum's EM misses the answer")
