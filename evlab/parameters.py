"""What every study's parameters have in common: frozen, validated and self-describing."""

import json
from typing import Annotated, Any, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from evlab.errors import InputError, unknown_name

MOST_MONEY = 1e9
Money = Annotated[float, Field(ge=0, le=MOST_MONEY)]
Positive = Annotated[float, Field(gt=0)]


def _from_json(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value


def _as_several(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip("[]() ").rstrip(",").split(",")
    return [value] if np.isscalar(value) else value


Value = TypeVar("Value")
# A command line gives text: "0.5,0.5" for several values, and JSON for a mapping.
Several = Annotated[tuple[Value, ...], BeforeValidator(_as_several), Field(min_length=1)]
Structured = BeforeValidator(_from_json)


def parameter(default: Any, unit: str, description: str, **limits: Any) -> Any:
    """Declare a parameter. `limits` are pydantic's `gt`, `ge`, `lt` and `le`."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **limits)


class StudyParameters(BaseModel):
    """Base class of each study's `Parameters`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        for name in values:
            if name not in type(self).model_fields:
                raise unknown_name("parameter", name, type(self).model_fields)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(" ".join(map(_in_words, error.errors()))) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with `changes`, by name."""
        return type(self)(**{**self.model_dump(exclude_unset=True), **changes})

    def table(self) -> pd.DataFrame:
        """Each parameter's value, unit and meaning."""
        schema = self.model_json_schema()["properties"]
        rows = [
            (name, value, schema[name]["unit"], schema[name]["description"]) for name, value in self
        ]
        columns = ["parameter", "value", "unit", "meaning"]
        return pd.DataFrame(rows, columns=columns, dtype=object).set_index("parameter")


def _in_words(problem: Any) -> str:
    if not problem["loc"]:  # a rule over several parameters, which words its own message
        return str(problem["ctx"]["error"])
    return f"Parameter {problem['loc'][0]} = {problem['input']!r}: {problem['msg'].lower()}."
