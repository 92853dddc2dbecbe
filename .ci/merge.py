"""Prints one translation unit that holds all the given sources: merge.py [--run FOLDER] SOURCE...

Compilers and clang-tidy spend most of their time in the headers, so one large unit is several times cheaper than many
small ones. All includes come first. Then each test folder and each program gets a namespace of its own. With --run, the
unit is a program that runs each of the programs in that folder.
"""

import argparse
import re
from collections import defaultdict
from pathlib import Path

INCLUDE = re.compile(r'^#include ([<"])(.+?)[>"]', re.MULTILINE)
NAMED_NAMESPACE = re.compile(r"^namespace [\w:]+ \{", re.MULTILINE)


def includes(source: Path) -> list[str]:
    lines = []
    for quote, name in INCLUDE.findall(source.read_text()):
        beside = source.parent / name
        lines.append(f'#include "{beside}"' if quote == '"' and beside.exists() else f"#include <{name}>")
    return lines


def unit_of(source: Path) -> Path:
    """The folder or the file that CMake builds this source with."""
    return source.parent if source.name.endswith("_test.cpp") or source.parent.name == "mogbn" else source


def callable_program(source: Path) -> str:
    """The source, which ends with its main(). In a namespace that is a plain function, and must return."""
    text = INCLUDE.sub("", source.read_text()).rstrip().removesuffix("}")
    return f'#line 1 "{source}"\n{text}return 0;\n}}\n'


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--run", type=Path)
    parser.add_argument("sources", nargs="+", type=Path)
    arguments = parser.parse_args()
    sources = [source.resolve() for source in arguments.sources]
    for line in dict.fromkeys(line for source in sources for line in includes(source)):
        print(line)
    # The library's code is optimised as the flags say. The tests' own long functions are not worth it.
    print("#ifdef __clang__\n#pragma clang optimize off\n#endif")
    units = defaultdict(list)
    for source in sources:
        units[unit_of(source)].append(source)
    calls = []
    for number, (unit, members) in enumerate(units.items()):
        body = "".join(f'#include "{source}"\n' for source in members)
        if arguments.run and unit.parent == arguments.run.resolve():
            body = callable_program(unit)
            calls.append(f"unit_{number}::main()")
        is_global = any(NAMED_NAMESPACE.search(source.read_text()) for source in members)
        # A name with C linkage ignores namespaces.
        print(f"#define LLVMFuzzerTestOneInput fuzz_{number}")
        print(body if is_global else f"namespace unit_{number} {{\n{body}}}")
        print("#undef LLVMFuzzerTestOneInput")
    if arguments.run:
        print(f"int main() {{ return {' || '.join(calls)}; }}")


if __name__ == "__main__":
    main()
