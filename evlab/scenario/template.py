"""The scenario that `evlab init` writes."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from evlab.scenario.checking import TABLES
from evlab.scenario.tables import FORMAT_VERSION

COMMENT_AT = 29
EXAMPLES = {"vehicles": "compact", "chargers": "regular"}
FURTHER = """
# A further type is a further table:
# [chargers.fast]
# kw = 50
# current = "dc"
# efficiency = 0.9
# cost_per_day = 25"""


def template(data: Mapping[str, Any]) -> str:
    """`data` holds the arguments of `evlab.read`, with paths relative to the file."""
    lines = [
        "# Each value marked 'assumed' is a usual one, and not from your data. Put in your own.",
        f"format_version = {FORMAT_VERSION}",
        _line('currency = "EUR"', "assumed: only a label"),
        "",
        _line("[data]", "any option of evlab.read; paths are relative to this file"),
        *(f"{name} = {_as_toml(value)}" for name, value in data.items()),
    ]
    if "stations" not in data:
        lines.append(_line('# stations = "stations.csv"', "may have spots, and grid_kw"))
    if "timezone" not in data:
        lines.append(_line('# timezone = "Europe/Oslo"', "of the days, the shifts and the tariff"))
    for name in ("service", "vehicles", "chargers", "electricity", "staff"):
        lines += ["", *_table(name)]
    return "\n".join(lines) + "\n"


def _table(name: str) -> Iterator[str]:
    yield (
        _line(f"[{name}.{EXAMPLES[name]}]", "one table for each type")
        if name in EXAMPLES
        else f"[{name}]"
    )
    for key, field in TABLES[name].model_fields.items():
        if field.examples:  # the key has no default
            yield _line(f"# {key} = {_as_toml(field.examples[0])}", str(field.description))
        else:
            yield _line(f"{key} = {_as_toml(field.default)}", f"assumed: {field.description}")
    if name == "chargers":
        yield FURTHER


def _line(code: str, comment: str) -> str:
    return f"{code:{COMMENT_AT - 1}} # {comment}"


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_as_toml(key)} = {_as_toml(value[key])}" for key in value) + " }"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)
