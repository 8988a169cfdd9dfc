"""The base class of every body, and the field types that the bodies share."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from ..errors import InputError
from ..errors import pointer as pointer
from .limits import MAX_ID_LENGTH

Json = dict[str, Any]


class Body(BaseModel):
    """The base class of every body. It refuses unknown fields.

    A field's docstring becomes its description in the OpenAPI document.
    """

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, defer_build=True)


@dataclass(frozen=True)
class Within:
    """An annotation that limits a float or an int to a finite range, or to that range and 0 with `or_zero`.

    A number in quotes is accepted, and true and false are not. The check runs wholly inside pydantic-core,
    which matters in lists of many thousand values.
    """

    least: float
    most: float
    or_zero: bool = False

    def __get_pydantic_core_schema__(self, source: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        given: list[Any] = [core_schema.float_schema(strict=True), core_schema.str_schema(strict=True)]
        if source is int:
            given.insert(0, core_schema.int_schema(strict=True))
            ranged: CoreSchema = core_schema.int_schema(ge=int(self.least), le=int(self.most))
        else:
            ranged = core_schema.float_schema(ge=self.least, le=self.most, allow_inf_nan=False)
        allowed = [ranged, core_schema.float_schema(ge=0, le=0)] if self.or_zero else [ranged]
        steps = [self._any_of(given, source), self._any_of(allowed, source)]
        # A union's serializer would warn of an int in a float field, such as a default of 1.
        return core_schema.chain_schema(steps, serialization=core_schema.simple_ser_schema("any"))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> Json:
        whole = schema["steps"][0]["choices"][0]["type"] == "int"
        least = 0 if self.or_zero else self.least
        return {"type": "integer" if whole else "number", "minimum": least, "maximum": self.most}

    def _any_of(self, choices: list[Any], source: type) -> CoreSchema:
        kind = "a whole number" if source is int else "a number"
        return core_schema.union_schema(
            choices,
            mode="left_to_right",
            auto_collapse=False,
            custom_error_type="number",
            custom_error_message=f"Give {'0 or ' * self.or_zero}{kind} from {self.least:g} to {self.most:g}",
        )


def _as_text(value: object) -> object:
    return str(value) if type(value) in (int, float) and abs(value) < 1e100 else value  # type: ignore[arg-type]


def _as_lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


# Lists stop at their first fault, or a long one would make an error for every entry.
NON_EMPTY = Field(min_length=1, fail_fast=True)
ANY_CASE = BeforeValidator(_as_lower_case)

UserId = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH), BeforeValidator(_as_text)]
Number = Annotated[float, Within(-1e100, 1e100)]
Joules = Annotated[float, Within(1e-30, 1e15, or_zero=True)]
Watts = Annotated[float, Within(1e-30, 1e30)]
Dbm = Annotated[float, Within(-270, 330)]
Seed = Annotated[int, Within(0, 2**63)]
Gain = Annotated[float, Within(0, 1e100)]
Decibels = Annotated[float, Within(-1000, 1000)]
Bits = Annotated[float, Within(0, 1e18)]
Cqi = Annotated[float, Within(0, 15)]


def read_watts(body: Body, name: str, where: str) -> float | None:
    """Return the power in watts that `body` gives as NAME_w or NAME_dbm, or None if it gives neither."""
    linear: float | None = getattr(body, f"{name}_w")
    dbm: float | None = getattr(body, f"{name}_dbm")
    if dbm is None:
        return linear
    if linear is not None:
        raise InputError(f"Give {name}_w or {name}_dbm, not both.", f"{where}/{name}_dbm")
    return float(10 ** (dbm / 10 - 3))
