"""From a scenario's text to its `Settings`, or to an error with the place and the remedy."""

import copy
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evlab.data.names import known_name
from evlab.errors import InputError, unknown_name
from evlab.scenario import tables
from evlab.scenario.tables import FORMAT_VERSION, Settings, Table

TABLES: dict[str, type[Table]] = {
    "data": tables.Data,
    "service": tables.Service,
    "vehicles": tables.VehicleType,
    "chargers": tables.ChargerType,
    "electricity": tables.Electricity,
    "staff": tables.Staff,
    "policy": tables.Policy,
}
OF_TYPES = ("vehicles", "chargers")
MOST_BYTES = 10**6
DEEPEST = 10  # levels of tables and lists; a scenario has five
QUOTES = (
    "Text needs quotes, and a number a decimal point and no unit. evlab init writes an example."
)
BACKSLASHES = (
    "Between double quotes, a backslash begins an escape. Write a path with /, as in "
    "\"data/trips.csv\", or in single quotes, as in 'data\\trips.csv'."
)


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"{path} is too large for a scenario. evlab init writes one from a log."
            )
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. evlab init writes one.") from None
    except ValueError:
        raise InputError(f"{path} is not UTF-8 text. Save it as such.") from None


def parsed(name: str, text: str) -> dict[str, Any]:
    """Return the tables of a file's `text`. `name` is for the messages."""
    too_deep = InputError(f"{name} is nested too deeply for a scenario. evlab init writes one.")
    try:
        given = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        remedy = BACKSLASHES if re.match(r"""[^#']*"[^"]*\\""", line) else QUOTES
        raise InputError(f"{name} is not TOML: {error}. {remedy}") from None
    if _is_deeper(given, DEEPEST):
        raise too_deep
    return given


def _is_deeper(value: Any, levels: int) -> bool:
    """Return whether tables and lists are nested in `value` beyond so many levels."""
    if not isinstance(value, dict | list | tuple):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inner)


def _check_paths(name: str, text: str, settings: Settings) -> None:
    """Refuse a path in which TOML has read a backslash and a letter as a control character."""
    for key, path in settings.paths():
        if re.search(r"[\b\t\n\f\r]", path):
            raise InputError(
                f"{name}{_line(text, key.split('.'))}: {key} has a backslash that is read as a "
                f"control character, such as a tab. {BACKSLASHES}"
            )


def changed(given: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """With values replaced by their dotted keys. None removes one."""
    if _is_deeper(dict(changes), DEEPEST):
        raise InputError("A change is nested too deeply for a scenario.")
    result = copy.deepcopy(dict(given))
    for dotted, value in changes.items():
        *path, last = dotted.split(".")
        if len(path) > 1 and path[0] in OF_TYPES:
            types = result.get(path[0], {})
            path = [path[0], known_name(f"type of {path[0]}", ".".join(path[1:]), types)]
        table = result
        for name in path:
            if not isinstance(table := table.setdefault(name, {}), dict):
                raise InputError(f"{dotted}: {name} is a value, and has no keys.")
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return result


def validated(
    name: str, given: Mapping[str, Any], text: str = "", changes: Collection[str] = ()
) -> Settings:
    """For the messages, it takes the file's `name` and `text`, and the keys of any `changes`."""
    version = given.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{name} has format_version {version}. Upgrade evlab to read it.")
    try:
        settings = Settings.model_validate(given)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise InputError(
            " ".join(_in_words(name, text, changes, each) for each in problems[:5])
        ) from None
    _check_paths(name, text, settings)
    lower, upper = settings.policy.lower_stock, settings.policy.upper_stock
    if (lower is None) != (upper is None) or (lower or 0) > (upper or 0):
        raise InputError(
            f"{name}: give both policy.lower_stock and an upper_stock as large, or neither."
        )
    return settings


def _in_words(name: str, text: str, changes: Collection[str], problem: Any) -> str:
    path = [part for part in problem["loc"] if isinstance(part, str)]
    dotted = ".".join(path)
    place = "The change" if dotted in changes else name + _line(text, path)
    if problem["type"] == "extra_forbidden":
        known = (TABLES[path[0]] if len(path) > 1 else Settings).model_fields
        where = f" in [{'.'.join(path[:-1])}]" if len(path) > 1 else ""
        return f"{place}{where}: {unknown_name('key', path[-1], known)}"
    if path[0] in OF_TYPES and problem["type"] in ("missing", "too_short", "model_type"):
        example = "compact" if path[0] == "vehicles" else "regular"
        return f"{place}: each type of {path[0]} needs a table, like [{path[0]}.{example}]."
    if problem["type"] == "missing":
        return f"{name} lacks {dotted}. Add it."
    reason = problem["msg"].removeprefix("Value error, ")
    return f"{place}: {dotted} = {problem['input']!r:.80}: {reason[0].lower()}{reason[1:]}."


def _line(text: str, path: list[str]) -> str:
    """Where the key stands, if it is written in the usual way."""
    table: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        if header := re.match(r"\s*\[([^\]\[]+)\]\s*(#|$)", line):
            table = found = [part.strip(" \"'") for part in header[1].split(".")]
        else:
            found = [*table, line.partition("=")[0].strip()]
        if found == path:
            return f", line {number}"
    return ""


def values_of(settings: Settings) -> Iterator[tuple[str, Any, bool]]:
    """Each dotted key that describes the operation, its value, and whether it was given."""
    for name in ("service", *OF_TYPES, "electricity", "staff"):
        own = getattr(settings, name)
        by_prefix = (
            {f"{name}.{kind}": own[kind] for kind in own} if name in OF_TYPES else {name: own}
        )
        for prefix, table in by_prefix.items():
            for field, value in table:
                if field not in tables.PRICE_FILE_KEYS:
                    yield f"{prefix}.{field}", value, field in table.model_fields_set


def is_usual(key: str, value: Any) -> bool:
    """Return whether `value` is the default. A file from `evlab init` states the defaults too."""
    table, *_, name = key.split(".")
    return bool(value == TABLES[table].model_fields[name].default)


def unusual_policy_keys(settings: Settings) -> list[str]:
    """Return the dotted keys of the table `policy` that are not at their defaults."""
    return [f"policy.{name}" for name in settings.policy.model_dump(exclude_defaults=True)]


def assumed_values(settings: Settings) -> Iterator[str]:
    """A note on the keys that were left out."""
    if assumed := [f"{name}={value}" for name, value, given in values_of(settings) if not given]:
        yield f"Assuming, as the scenario does not say: {', '.join(assumed)}."
