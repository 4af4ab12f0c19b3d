#!/usr/bin/env python3
"""Prints a Rust library that uses every public item of some crates, with its exact type.

usage: use_whole_api.py RUSTDOC_JSON...    (a crate after those that it depends on)

What is printed for one version compiles against another only if that has kept every path,
signature, field, variant, constant and trait implementation. The compiler is the judge, so an item
may move or become an alias. A construct that this script does not know is an error.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

Json = Any
# The path at which each item is defined, and one by which a user can name it.
PublicPaths = dict[tuple[str, ...], str]

UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


def tagged(value: Json) -> tuple[str, Json]:
    """An enum's variant and its content, as serde writes them."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def commas(parts: Iterable[str]) -> str:
    return ", ".join(parts)


def foreign_path(defined: list[str]) -> str:
    """Where other crates export what they define in private modules."""
    crate, *modules, name = defined
    if (crate, *modules) == ("shakmaty", "uci"):
        return "::".join(defined)
    if crate not in ("core", "alloc", "std"):
        return f"{crate.replace('serde_core', 'serde')}::{name}"
    depth = 2 if modules[:2] == ["sync", "atomic"] else 1
    return "::".join(["std", *modules[:depth], name])


@dataclass(frozen=True)
class Syntax:
    """Writes rustdoc's types as Rust."""

    paths: Json
    public: PublicPaths
    self_type: str = ""
    elided: str = "'_"

    def lifetime(self, name: str | None) -> str:
        return self.elided if name in (None, "'_") else str(name)

    def type(self, value: Json) -> str:
        match tagged(value):
            case "generic", "Self":
                return self.self_type
            case "generic" | "primitive", name:
                return str(name)
            case "resolved_path", path:
                return self.path(path)
            case "borrowed_ref", ref:
                mutable = "mut " * ref["is_mutable"]
                return f"&{self.lifetime(ref['lifetime'])} {mutable}{self.type(ref['type'])}"
            case "tuple", parts:
                return "(" + "".join(f"{self.type(part)}," for part in parts) + ")"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"(impl {self.bounds(bounds)})"
            case "dyn_trait", dyn:
                traits = [self.path(each["trait"]) for each in dyn["traits"]]
                return f"(dyn {' + '.join(filter(None, [*traits, dyn['lifetime']]))})"
            case "qualified_path", path:
                return f"<{self.type(path['self_type'])}>::{path['name']}"
        raise NotImplementedError(value)

    def path(self, path: Json, more: Iterable[str] = ()) -> str:
        defined = self.paths[str(path["id"])]["path"]
        name = self.public.get(tuple(defined)) or foreign_path(defined)
        match tagged(path["args"] or "none"):
            case "parenthesized", call:
                inner = replace(self, elided="'_")
                output = inner.type(call["output"]) if call["output"] else "()"
                return f"{name}({commas(map(inner.type, call['inputs']))}) -> {output}"
            case "angle_bracketed", given:
                more = [*map(self.argument, given["args"]), *map(self.constraint, given["constraints"]), *more]
        return f"{name}<{commas(more)}>"

    def argument(self, value: Json) -> str:
        match tagged(value):
            case "lifetime", name:
                return self.lifetime(name)
            case "type", type_:
                return self.type(type_)
            case "const", constant:
                return str(constant["expr"])
        raise NotImplementedError(value)

    def constraint(self, value: Json) -> str:
        kind, content = tagged(value["binding"])
        right = f"= {self.argument(content)}" if kind == "equality" else f": {self.bounds(content)}"
        return f"{value['name']} {right}"

    def bounds(self, bounds: Json) -> str:
        return " + ".join(map(self.bound, bounds))

    def bound(self, value: Json) -> str:
        match tagged(value):
            case "trait_bound", bound:
                return ("?" if bound["modifier"] == "maybe" else "") + self.path(bound["trait"])
            case "outlives", name:
                return self.lifetime(name)
            case "use", captured:
                return f"use<{commas(self.lifetime(tagged(each)[1]) for each in captured)}>"
        raise NotImplementedError(value)

    def parameter(self, parameter: Json) -> str:
        kind, content = tagged(parameter["kind"])
        if kind == "const":
            return f"const {parameter['name']}: {self.type(content['type'])}"
        bounds = " + ".join(content["outlives"]) if kind == "lifetime" else self.bounds(content["bounds"])
        return f"{parameter['name']}: {bounds}"

    def function(self, generics: list[Json], inputs: str, output: str, body: str, qualifiers: str = "") -> str:
        """A function with all these generics. The lifetime `'this` is for `&self`."""
        parameters = [each for group in generics for each in named_parameters(group)]
        parameters.sort(key=lambda each: "lifetime" not in each["kind"])
        predicates = [each["bound_predicate"] for group in generics for each in group["where_predicates"]]
        where = commas(f"{self.type(each['type'])}: {self.bounds(each['bounds'])}" for each in predicates)
        declared = commas(["'this", *map(self.parameter, parameters)])
        return f"{qualifiers}fn uses<{declared}>({inputs}) -> {output} where {where} {{ {body} }}"


def named_parameters(generics: Json) -> list[Json]:
    """Without those that stand for `impl Trait`."""
    return [each for each in generics["params"] if not tagged(each["kind"])[1].get("is_synthetic")]


class Crate:
    """Finds a use for each public item."""

    def __init__(self, file: Path, public: PublicPaths) -> None:
        self.json = json.loads(file.read_text(encoding="utf-8"))
        root = self.item(self.json["root"])
        self.exports = list(self.walk(root, root["name"]))
        for path, item in self.exports:
            if item:
                public.setdefault(tuple(self.json["paths"][str(item["id"])]["path"]), path)
        self.syntax = Syntax(self.json["paths"], public)

    def item(self, id_: int | None) -> Json:
        return self.json["index"].get(str(id_))

    def walk(self, module: Json, prefix: str) -> Iterator[tuple[str, Json]]:
        """Each public path, with its item unless that is another crate's."""
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if use := item["inner"].get("use"):
                if use["is_glob"]:
                    raise NotImplementedError(use)
                name, item = use["name"], self.item(use["id"])
            yield f"{prefix}::{name}", item
            if item and "module" in item["inner"]:
                yield from self.walk(item, f"{prefix}::{name}")

    def uses(self) -> Iterator[str]:
        for path, item in self.exports:
            yield f"use {path};"
            match tagged(item["inner"] if item else "module"):
                case "module", _:
                    pass
                case "function", function:
                    yield call(self.syntax, path, function, [])
                case "constant" | "static" as kind, value:
                    yield constant(self.syntax, path, value, kind)
                case "struct" | "enum", definition:
                    yield from self.uses_of_type(path, item, definition)
                case other:
                    raise NotImplementedError(other)

    def uses_of_type(self, path: str, item: Json, definition: Json) -> Iterator[str]:
        generics = definition["generics"]
        self_type = f"{path}<{commas(each['name'] for each in generics['params'])}>"
        syntax = replace(self.syntax, self_type=self_type)
        if "variants" in definition:
            variants = {f"{path}::{each['name']}": each for each in map(self.item, definition["variants"])}
            for name, variant in variants.items():
                yield from self.uses_of_fields(syntax, generics, name, variant)
            if "non_exhaustive" not in item["attrs"]:
                arms = " | ".join(f"{name} {{ .. }}" for name in variants)
                yield syntax.function([generics], f"value: {self_type}", "()", f"let ({arms}) = value;")
        else:
            yield from self.uses_of_fields(syntax, generics, path, item)
        for implementation in map(self.item, definition["impls"]):
            yield from self.uses_of_impl(implementation["inner"]["impl"], generics)

    def uses_of_fields(self, syntax: Syntax, generics: Json, path: str, item: Json) -> Iterator[str]:
        """Reads each public field of a struct or variant, and builds it if a user can."""
        _, shape = tagged(tagged(item["inner"])[1]["kind"])
        is_named = isinstance(shape, dict)
        items = [self.item(id_) for id_ in (shape["fields"] if is_named else shape or [])]
        fields = {each["name"]: syntax.type(each["inner"]["struct_field"]) for each in items if each}
        for name, type_ in fields.items():
            body = f"let {path} {{ {name}: field, .. }} = value else {{ panic!() }}; *out = field;"
            yield syntax.function([generics], f"value: {syntax.self_type}, out: &mut {type_}", "()", body)
        has_private_fields = shape["has_stripped_fields"] if is_named else None in items
        if not has_private_fields and "non_exhaustive" not in item["attrs"]:
            values = commas(f"{name}: panic!()" if is_named else "panic!()" for name in fields)
            body = f"{path} {{ {values} }}" if is_named else f"{path}({values})" if fields else path
            yield syntax.function([generics], "", syntax.self_type, body)

    def uses_of_impl(self, impl: Json, type_generics: Json) -> Iterator[str]:
        trait, members = impl["trait"], list(map(self.item, impl["items"]))
        if impl["blanket_impl"] or impl["is_negative"] or trait and trait["path"] in UNSTABLE_TRAITS:
            return
        syntax = replace(self.syntax, self_type=replace(self.syntax, elided="'this").type(impl["for"]))
        if trait:
            syntax = replace(syntax, elided="'this")
            types = [(each["name"], each["inner"].get("assoc_type")) for each in members]
            bound = syntax.path(trait, [f"{name} = {syntax.type(type_['type'])}" for name, type_ in types if type_])
            generics = [impl["generics"]]
            if impl["is_synthetic"]:
                # rustdoc leaves the type's own bounds out of an auto trait's implementation.
                generics = [type_generics, impl["generics"] | {"params": []}]
            yield syntax.function(generics, f"value: {syntax.self_type}", f"impl {bound}", "value")
            return
        for member in members:
            kind, content = tagged(member["inner"])
            path = f"<{syntax.self_type}>::{member['name']}"
            if kind == "function":
                yield call(syntax, path, content, [impl["generics"]])
            else:
                yield constant(syntax, path, content, kind, [impl["generics"]])


def call(syntax: Syntax, path: str, function: Json, outer: list[Json]) -> str:
    """A function with the same signature, which calls this one."""
    signature, header, generics = function["sig"], function["header"], function["generics"]
    inputs, of_self = [], syntax
    for place, (name, type_) in enumerate(signature["inputs"]):
        if name == "self" and "borrowed_ref" in type_:
            of_self = replace(syntax, elided=type_["borrowed_ref"]["lifetime"] or "'this")
        inputs.append(f"a{place}: {(of_self if name == 'self' else syntax).type(type_)}")
    output = of_self.type(signature["output"]) if signature["output"] else "()"
    explicit = commas(each["name"] for each in named_parameters(generics) if "lifetime" not in each["kind"])
    body = f"{path}::<{explicit}>({commas(f'a{place}' for place in range(len(inputs)))})"
    qualifiers = "const " * header["is_const"] + "unsafe " * header["is_unsafe"]
    return syntax.function([*outer, generics], commas(inputs), output, body, qualifiers)


def constant(syntax: Syntax, path: str, value: Json, kind: str, outer: Iterable[Json] = ()) -> str:
    type_ = replace(syntax, elided="'static").type(value["type"])
    return syntax.function(list(outer), "", type_, path, "const " * (kind != "static"))


def main() -> None:
    public: PublicPaths = {}
    print("#![allow(warnings)]")
    for file in sys.argv[1:]:
        for use in Crate(Path(file), public).uses():
            print(f"const _: () = {{ {use} }};")


if __name__ == "__main__":
    main()
