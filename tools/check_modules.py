"""Fails if the top-level modules of any crate import one another in a circle."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

CRATES = Path(__file__).parents[1] / "crates"


def code(path: Path) -> str:
    """A file without its comments and its tests, which may use any module."""
    return re.sub(r"//.*", "", path.read_text()).split("#[cfg(test)]\nmod tests")[0]


def first_names(text: str, prefix: str) -> set[str]:
    """What directly follows `prefix::` in paths, and in each item of a `prefix::{...}` list."""
    names = set(re.findall(rf"\b{prefix}::(\w+)", text))
    for items in re.findall(rf"\b{prefix}::\{{([^;]*)\}};", text):
        names.update(re.findall(r"(?:^|,)\s*(\w+)", re.sub(r"\{[^}]*\}", "", items)))
    return names


def imports(source: Path) -> dict[str, set[str]]:
    """Each top-level module's imports, those through the crate root's re-exports included."""
    root = code(next(path for path in [source / "lib.rs", source / "main.rs"] if path.exists()))
    modules = re.findall(r"^(?:pub )?mod (\w+);", root, re.MULTILINE)
    home = {module: module for module in modules}
    for module, items in re.findall(r"use (?:crate::)?(\w+)::([^;]*);", root):
        if module in modules:
            home |= dict.fromkeys(re.findall(r"(\w+)\s*(?:[,}]|$)", items), module)

    graph: dict[str, set[str]] = {}
    for module in modules:
        heads = [
            path for path in [source / f"{module}.rs", source / module / "mod.rs"] if path.exists()
        ]
        files = {*heads, *(source / module).rglob("*.rs")}
        only_tests = {
            path.with_name(f"{name}.rs")
            for path in files
            for name in re.findall(r"#\[cfg\(test\)\]\nmod (\w+);", path.read_text())
        }
        names = set().union(*(first_names(code(path), "crate") for path in files - only_tests))
        names.update(*(first_names(code(path), "super") for path in heads))
        graph[module] = {home[name] for name in names if name in home} - {module}
    return graph


def main() -> int:
    status = 0
    for source in sorted(CRATES.glob("*/src")):
        try:
            TopologicalSorter(imports(source)).prepare()
        except CycleError as error:
            print(f"{source.parent.name}: {' -> '.join(reversed(error.args[1]))}")
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
