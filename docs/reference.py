"""Rewrites reference.md from the docstrings: python docs/reference.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import evlab

MODULES = [*evlab.STUDIES, "operations", "standin", "plots", "course"]
FURTHER = {
    "operations": ["environment.Environment"],
    "plots": ["explorer.Explorer"],
}
HEAD = """# Reference

The public names, from their docstrings. Each study's `Parameters` are listed on its own page.
A policy's [epoch](realtime.md#your-own-policy) and the [decisions](rules.md) in own rules
have pages too.
"""


def public(module: str) -> Iterator[tuple[str, Any]]:
    """Each function and class, and each method that evlab gives the class."""
    names = [*resolve_name(module).__all__, *FURTHER.get(module.removeprefix("evlab."), [])]
    for name in names:
        thing = resolve_name(f"{module}.{name}")
        if not inspect.ismodule(thing) and name != "optimize":
            yield f"{module}.{name}", thing
        for own, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            is_ours = (getattr(member, "__module__", None) or "").startswith("evlab")
            if is_ours and inspect.isroutine(member) and not own.startswith("_"):
                yield f"{module}.{name}.{own}", member


def arguments(thing: Any) -> list[inspect.Parameter]:
    """Of a class, only if users make it by calling it."""
    if inspect.isclass(thing) and "Args:" not in (thing.__doc__ or ""):
        return []
    return [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]


def call(name: str, thing: Any) -> str:
    plain = [
        each.replace(annotation=each.empty, default=... if callable(each.default) else each.default)
        if each.default is not each.empty
        else each.replace(annotation=each.empty)
        for each in arguments(thing)
    ]
    has_call = plain or not inspect.isclass(thing)
    return name + str(inspect.Signature(plain)).replace("Ellipsis", "...") * bool(has_call)


def as_markdown(docstring: str) -> str:
    text = re.sub(r"\n {8}", " ", docstring)
    text = re.sub(r"^Args:\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^(Attributes|Raises|Returns):\n", r"\1:\n\n", text, flags=re.MULTILINE)
    return re.sub(r"^ {4}([\w, *]+):", r"- `\1`:", text, flags=re.MULTILINE)


def everything() -> dict[str, dict[str, Any]]:
    modules = ["evlab", *(f"evlab.{name}" for name in MODULES)]
    return {module: dict(public(module)) for module in modules}


def page() -> str:
    parts = [HEAD]
    for module, things in everything().items():
        parts.append(f"## {module}\n")
        for name, thing in things.items():
            if ".Parameters." not in name or module == "evlab.fleet":
                title = call(name.removeprefix(f"{module}."), thing)
                parts.append(f"**`{title}`**\n\n{as_markdown(inspect.getdoc(thing) or '')}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
