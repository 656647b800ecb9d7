"""Which ways of OpenStreetMap a car may use, by their tags."""

import re
from collections.abc import Mapping
from typing import Any

ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the narrowest decides
TAGS = ("highway", "service", *ACCESS_TAGS)

# Kinds of `highway` that no tag opens to cars, and those that only a tag for motor vehicles does.
NEVER = {"steps", "elevator", "escalator", "corridor", "platform", "via_ferrata", "ladder", "no"}
NEVER |= {"proposed", "planned", "construction", "abandoned", "disused", "razed", "raceway"}
NOT_UNLESS_TAGGED = {"footway", "path", "pedestrian", "cycleway", "bridleway", "track", "sidewalk"}
NOT_UNLESS_TAGGED |= {"crossing", "busway", "bus_guideway", "bus_stop", "escape", "emergency_bay"}
# Values of the access tags.
OPEN = {"yes", "designated", "permissive", "destination", "customers", "official"}
CLOSED = {"no", "private", "permit", "agricultural", "forestry", "delivery", "emergency"}
CLOSED |= {"military", "bus", "psv", "taxi", "foot", "bicycle"}


def listed(value: Any) -> list[str]:
    """Return a tag's values. A road that joins several ways has a list, or the text of one."""
    if value is None:
        return []
    parts = (part.strip(" '\"") for part in re.split(r"[,\[\](){}]", str(value)))
    return [part for part in parts if part not in ("", "nan", "None")]


def barred_as(edge: Mapping[str, Any]) -> str | None:
    """Return the tag that bars cars from some part of the edge, or None if they may use it all."""
    kinds = set(listed(edge.get("highway")))
    if barred := kinds & NEVER:
        return min(barred)
    is_opened = False
    for tag in ACCESS_TAGS:
        values = listed(edge.get(tag))
        for value in values:
            users = set(re.split(" ?; ?", value))  # as in "delivery;destination"
            if users & CLOSED and not users & OPEN:
                return f"{tag}={value}"
        if not OPEN.isdisjoint(re.split(" ?; ?", ";".join(values))):
            is_opened = tag.startswith("motor")
            break
    if is_opened:
        return None
    if "emergency_access" in listed(edge.get("service")):
        return "service=emergency_access"
    return min(kinds & NOT_UNLESS_TAGGED, default=None)
