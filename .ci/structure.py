"""Checks the headers for their layers and for portable names, and the documents for true listings and links."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
HEADERS = ROOT / "include" / "mogbn"

# Each layer may include itself and those before it. The base is detail/, error.hpp and limits.hpp. "solver" is
# what lies directly in solver/ and serves every solver. Each folder there is a solver, and includes no other.
LAYERS = [
    "base",
    "numeric",
    "model",
    "mixture",
    "clg",
    "engine",
    "transform",
    "simplify",
    "formula",
    "solver",
    "solver/*",
    "query",
    "series",
    "learn",
    "decide",
    "umbrella",
    "io",
]
UMBRELLAS = {"mogbn.hpp", "implementation.hpp"}
CORE_DEPENDENCIES = re.compile(r"[a-z_]+|\w+intrin\.h|Eigen/.*|boost/(math|random)/.*|nlopt\.h|sys/mman\.h")
# <windows.h> defines these as macros.
WINDOWS_MACROS = re.compile(r"\b(near|far|small|pascal|hyper|interface)\b")
COMMENT_OR_LITERAL = re.compile(r"""//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(\\.|[^"\\])*"|'(\\.|[^'\\])'""", re.DOTALL)
LISTING = re.compile(r"<!-- listing: (\S+) -->\s*(?:```\w*\n(.*?)```)?", re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)")


def layer_of(header: Path) -> str:
    """The layer of a path below include/mogbn, or its solver's folder."""
    top, *below = header.parts
    if top in UMBRELLAS:
        return "umbrella"
    if top == "solver" and len(below) > 1:
        return f"solver/{below[0]}"
    return top if below and top != "detail" else "base"


def rank(layer: str) -> int:
    """A folder that is no layer comes after all, so nothing may include it."""
    name = "solver/*" if layer.startswith("solver/") else layer
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def header_faults(header: Path) -> Iterator[str]:
    layer, text = layer_of(header.relative_to(HEADERS)), header.read_text()
    if rank(layer) == len(LAYERS):
        yield f"{layer} is not a layer"
    for name in re.findall(r'^\s*#\s*include [<"](.+?)[>"]', text, re.MULTILINE):
        if name.startswith("mogbn/"):
            other = layer_of(Path(name).relative_to("mogbn"))
            if other != layer and rank(other) >= rank(layer):
                yield f"the layer {layer} may not include {name}"
        elif layer != "io" and not CORE_DEPENDENCIES.fullmatch(name):
            yield f"only io/ may depend on {name}"
    for name in sorted(set(WINDOWS_MACROS.findall(COMMENT_OR_LITERAL.sub("", text)))):
        yield f"the name {name} is a macro after <windows.h>"


def trimmed(text: str) -> str:
    """The text without indentation, so that a function's body may be listed flush left."""
    return "\n" + "\n".join(line.strip() for line in text.strip().splitlines()) + "\n"


def document_faults(document: Path) -> Iterator[str]:
    text = document.read_text()
    for name, listing in LISTING.findall(text):
        if not (ROOT / name).is_file():
            yield f"a listing names {name}, which does not exist"
        elif not listing.strip() or trimmed(listing) not in trimmed((ROOT / name).read_text()):
            yield f"the listing that begins {listing[:40]!r} is not an excerpt of {name}"
    for target in LINK.findall(re.sub(r"```.*?```|`[^`\n]*`", "", text, flags=re.DOTALL)):
        if not (document.parent / target).exists():
            yield f"the link to {target} is broken"


def main() -> int:
    faults = [(path, fault) for path in sorted(HEADERS.rglob("*.hpp")) for fault in header_faults(path)]
    documents = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md"))]
    faults += [(path, fault) for path in documents for fault in document_faults(path)]
    for path, fault in faults:
        print(f"{path.relative_to(ROOT)}: {fault}")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
