"""What every study's parameters have in common: frozen, validated and self-describing."""

from typing import Any, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from evlab.errors import InputError, unknown_name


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
            problems = [
                f"Parameter {each['loc'][0]} = {each['input']!r}: {each['msg'].lower()}."
                for each in error.errors()
            ]
            raise InputError(" ".join(problems)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{**self.model_dump(), **changes})

    def table(self) -> pd.DataFrame:
        """Each parameter's value, unit and meaning."""
        schema = self.model_json_schema()["properties"]
        rows = [
            (name, value, schema[name]["unit"], schema[name]["description"]) for name, value in self
        ]
        columns = ["parameter", "value", "unit", "meaning"]
        return pd.DataFrame(rows, columns=columns, dtype=object).set_index("parameter")
