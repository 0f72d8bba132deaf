"""The building blocks of every input model: numbers, names, series and refusals."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NoReturn, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from solvers.errors import Place, printable
from solvers.limits import LARGEST_NUMBER, LONGEST_NAME, MOST_MODEL_FIELDS, MOST_SLOTS

Carrier = Literal["electricity", "heat", "cooling", "gas"]
CARRIERS: tuple[Carrier, ...] = get_args(Carrier)
Role = Literal["operator", "prosumer", "hub_operator", "producer"]


class Model(BaseModel):
    """Input. Unknown fields are errors, so that a typo cannot change a bid unnoticed."""

    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _few_fields(cls, document: Any) -> Any:
        # Each unknown field would be an error of its own, and a million errors take a gigabyte.
        if type(document) is dict and len(document) > MOST_MODEL_FIELDS:
            raise ValueError(f"has {len(document)} fields, and most of them are unknown")
        return document

    def document(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


def refuse(place: Place | str, cause: str) -> NoReturn:
    """Raised inside a model's validator, names the field at fault, relative to that model."""
    error = PydanticCustomError("refused", "{cause}", {"cause": cause})
    where = (place,) if isinstance(place, str) else tuple(place)
    raise ValidationError.from_exception_data("input", [InitErrorDetails(type=error, loc=where, input=None)])


def named_apart(items: list[Any], key: str = "name") -> list[Any]:
    """Validates a list whose items each need a name of their own."""
    seen: set[str] = set()
    for n, item in enumerate(items):
        if (name := getattr(item, key)) in seen:
            refuse((n, key), f"'{name}' is used twice")
        seen.add(name)
    return items


Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=LARGEST_NUMBER)]
Efficiency = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=1)]

WHOLE = BeforeValidator(lambda value: int(value) if isinstance(value, float) and value.is_integer() else value)
"""Goes last on a strict integer, so that it takes 24.0 for 24, as JSON does."""

FIRST_FAULT = Field(fail_fast=True)
"""Goes on a list or a map that can be long, so that its errors cannot fill the memory."""


def series_of(number: Any, max_slots: int = MOST_SLOTS) -> WrapValidator:
    """One number for all slots, or one for each. The length is checked against the horizon in the context."""
    one = TypeAdapter(number)
    many = TypeAdapter(Annotated[list[number], Field(min_length=1, max_length=max_slots), FIRST_FAULT])

    def validate(value: Any, _: object, info: ValidationInfo) -> Any:
        if not isinstance(value, list):
            return one.validate_python(value)
        if info.context and len(value) != (slots := info.context["horizon"].slots):
            raise ValueError(f"has {len(value)} values, but the horizon has {slots} slots; give {slots}, or one number")
        return many.validate_python(value)

    return WrapValidator(validate, json_schema_input_type=number | list[number])


Series = Annotated[float | list[float], series_of(Number)]
NonNegativeSeries = Annotated[float | list[float], series_of(NonNegative)]


def _plain_text(text: str) -> str:
    if not text.replace("\u00a0", " ").replace("\u3000", " ").isprintable():
        raise ValueError("must not hold control characters")
    if text != text.strip():
        raise ValueError("must not begin or end with a space")
    return text


Name = Annotated[str, Field(strict=True, min_length=1, max_length=LONGEST_NAME), AfterValidator(_plain_text)]
Sentence = Annotated[str, Field(strict=True, min_length=1, max_length=1_000), AfterValidator(_plain_text)]


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{printable(name)}' is not an IANA time zone, such as Europe/Berlin") from None
    return name


ZoneName = Annotated[Name, AfterValidator(known_zone)]


def written_as_iso(value: Any) -> Any:
    """Pydantic would read a bare number as seconds since 1970."""
    if isinstance(value, int | float) or (isinstance(value, str) and value[4:5] != "-"):
        raise ValueError("must be written in ISO 8601, as in 2024-07-17 or 2024-07-17T00:00:00+02:00")
    return value


FIRST_YEAR = 1970
LAST_YEAR = 2199


def _in_range(moment: datetime) -> datetime:
    if not datetime(FIRST_YEAR, 1, 1, tzinfo=UTC) <= moment < datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC):
        raise ValueError(f"must lie between the years {FIRST_YEAR} and {LAST_YEAR}")
    return moment


Moment = Annotated[AwareDatetime, BeforeValidator(written_as_iso), AfterValidator(_in_range)]
