#!/usr/bin/env python3
"""Fails if a folder of a crate is in an import cycle with a folder or file beside it.

usage: import_cycles.py SRC...

An import counts against the file that defines the item, through any re-exports. Tests are left out.
The sources must be formatted by rustfmt.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A path from the crate's root, or one as it is written.
Route = tuple[str, ...]

# Comments, literals, and the path in `pub(in path)`.
NOT_CODE = re.compile(r"""//[^\n]*|r(#+)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|(?<=pub)\(in [\w:]+\)""", re.DOTALL)
INLINE_MODULE = re.compile(r"^(?:pub\S* )?mod (\w+) \{$(.*?)^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"(\bpub\S* )?\buse ([^;]+);")


def leaves(tree: str) -> Iterator[tuple[str, Route]]:
    """Each name that a `use` brings in, with its path."""
    prefixes: list[Route] = [()]
    for path, alias, mark in re.findall(r"([\w:*]*)(?: as (\w+))?\s*([{},])", tree + ","):
        route = prefixes[-1] + tuple(part for part in path.split("::") if part)
        if mark == "{":
            prefixes.append(route)
        elif path:
            route = route[:-1] if route[-1] == "self" else route
            yield alias or route[-1], route
        if mark == "}":
            prefixes.pop()


class Crate:
    def __init__(self, source: Path) -> None:
        self.names: dict[Route, dict[str, Route]] = {}
        self.mentions: dict[Route, list[Route]] = {}
        self.folders = {it.relative_to(source).parts for it in source.rglob("*") if it.is_dir()}
        for file in sorted(source.rglob("*.rs")):
            module = file.relative_to(source).with_suffix("").parts
            if module != ("main",) or not (source / "lib.rs").exists():
                code = NOT_CODE.sub("", file.read_text(encoding="utf-8"))
                self.add(module[:-1] if file.stem in ("lib", "main", "mod") else module, code)

    def add(self, module: Route, code: str) -> None:
        if "tests" in module:
            return
        for name, body in INLINE_MODULE.findall(code):
            self.add((*module, name), body)
        code = INLINE_MODULE.sub("", code)
        uses = [(public, *leaf) for public, tree in USE.findall(code) for leaf in leaves(tree)]
        self.names[module] = {name: route for _, name, route in uses}
        paths = re.findall(r"(?<![\w:])\w+(?:::\w+)+", USE.sub("", code))
        # Re-exports, and new names for a module, only pass items on.
        self.mentions[module] = [route for public, _, route in uses if not public and route[1:]]
        self.mentions[module] += [tuple(path.split("::")) for path in paths]

    def home(self, module: Route, route: Route) -> Route:
        """The module that defines what `route` names there. Another crate's item stays in place."""
        for index, part in enumerate(route):
            imported = self.names[module].get(part)
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.names:
                module = (*module, part)
            elif imported and imported[0] != part:
                return self.home(module, imported + route[index + 1 :])
            elif part != "self":
                break
        return module

    def cycles(self) -> Iterator[list[str]]:
        """For each folder in a cycle, the imports that make a shortest one."""
        imports: dict[Route, dict[Route, str]] = {}
        for module, routes in self.mentions.items():
            for route in routes:
                home = self.home(module, route)
                if home != module:
                    depth = 1
                    while module[:depth] == home[:depth]:
                        depth += 1
                    # A folder's own mod.rs counts as one of its files.
                    user, used = ((*it, "mod")[:depth] for it in (module, home))
                    why = f"{'/'.join(module) or 'the root'} uses {'::'.join(route)}"
                    imports.setdefault(user, {}).setdefault(used, why)
        for folder in sorted(self.folders):
            trails: dict[Route, list[str]] = {}
            queue = [folder]
            for user in queue:
                for used, why in imports.get(user, {}).items():
                    if used not in trails:
                        trails[used] = [*trails.get(user, []), why]
                        queue.append(used)
            if folder in trails:
                yield trails[folder]


def main() -> int:
    status = 0
    for source in map(Path, sys.argv[1:]):
        crate = Crate(source)
        if () not in crate.names:
            sys.exit(f"{source}: there is no lib.rs or main.rs")
        for cycle in crate.cycles():
            print(f"{source}: an import cycle:", *cycle, sep="\n    ", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
