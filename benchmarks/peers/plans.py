"""How a peer reaches the tolerance on a case. Finding that out takes longer than timing it, so it is kept on disk."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

from answers import ROOT, Case
from model import NoRatio


@dataclass(frozen=True)
class Plan:
    """The time to the tolerance is that of a run of this size, times the factor."""

    method: str
    size: int
    factor: float = 1
    is_extrapolated: bool = False


def digest(*parts: bytes | str) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def sources(*patterns: str) -> list[bytes]:
    """The files below benchmarks/."""
    return [path.read_bytes() for pattern in patterns for path in sorted((ROOT / "benchmarks").glob(pattern))]


def kept_plan(folder: Path, peer: str, case: Case, search: Callable[[], Plan]) -> Plan:
    """`peer` is a digest of all that the search depends on beside the case. A failure is kept too."""
    query = json.dumps([case.evidence, case.targets, case.answer, case.rare, case.tolerance, case.noise])
    file = folder / f"{case.name}-{digest(peer, query, case.path.read_bytes())}.json"
    if not file.is_file():
        try:
            found = asdict(search())
        except NoRatio as problem:
            found = {"problem": str(problem)}
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(found))
    found = json.loads(file.read_text())
    if "problem" in found:
        raise NoRatio(found["problem"])
    return Plan(**found)
