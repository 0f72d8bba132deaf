"""What a form needs to know of an input model."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typing_extensions import is_typeddict

Kind = Literal["number", "whole", "text", "choice", "series", "names", "record", "union", "list", "pairs"]
Swaps = tuple[tuple[Any, Any], ...]
DIRECTIONS = (0, 1, -1)
YES_OR_NO = ("yes", "no")


@dataclass(frozen=True)
class Shape:
    kind: Kind
    key: str = ""
    owner: str = ""
    """The name of the model that has this field."""
    hint: str = ""
    about: str = ""
    """The first paragraph of a record's docstring."""
    required: bool = True
    nullable: bool = False
    default: Any = None
    choices: tuple[Any, ...] = ()
    members: tuple["Shape", ...] = ()
    """A record's fields, or the one shape of a list's items. The items of `pairs` are records of name and value."""
    variants: dict[str, "Shape"] = field(default_factory=dict)
    keyed: bool = False
    """A record that stands for a dict with fixed keys, such as carriers."""

    @property
    def is_leaf(self) -> bool:
        return self.kind not in ("record", "union", "list", "pairs")

    @property
    def item(self) -> "Shape":
        return self.members[0]

    @property
    def is_table(self) -> bool:
        return self.kind == "list" and self.item.kind == "record" and all(m.is_leaf for m in self.item.members)

    @property
    def is_optional_part(self) -> bool:
        return not self.is_leaf and (self.nullable or (self.kind in ("record", "union") and not self.required))


@cache
def model_shape(model: Any, swaps: Swaps = ()) -> Shape:
    if is_typeddict(model):
        hints = get_type_hints(model, include_extras=True)
        fields = {name: FieldInfo.from_annotation(annotation) for name, annotation in hints.items()}
    else:
        fields = model.model_fields
    members = tuple(_member(model.__name__, name, info, swaps) for name, info in fields.items())
    return Shape("record", members=members, about=_prose((model.__doc__ or "").split("\n\n")[0]))


def _member(owner: str, name: str, info: FieldInfo, swaps: Swaps) -> Shape:
    shape = _shape(info.annotation, swaps)
    bounds = [getattr(rule, side) for side in ("ge", "le") for rule in info.metadata if hasattr(rule, side)]
    if shape.kind == "whole" and bounds == [-1, 1]:
        shape = Shape("choice", choices=DIRECTIONS)
    default = None if info.is_required() or info.default_factory else info.default
    if isinstance(default, bool):
        default = "yes" if default else "no"
    hint = "" if shape.choices == DIRECTIONS else _prose(info.description or "")
    return replace(shape, key=info.alias or name, owner=owner, hint=hint, required=info.is_required(), default=default)


def _shape(annotation: Any, swaps: Swaps) -> Shape:
    annotation = next((new for old, new in swaps if old is annotation), annotation)
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Annotated:
        return _shape(parts[0], swaps)
    if origin in (Union, UnionType):
        return replace(_either([part for part in parts if part is not NoneType], swaps), nullable=NoneType in parts)
    if origin is Literal:
        return Shape("choice", choices=parts)
    if annotation is bool:
        return Shape("choice", choices=YES_OR_NO)
    if origin is list:
        item = _shape(parts[0], swaps)
        if item.kind == "text":
            return Shape("names")
        if not item.is_leaf:
            return Shape("list", members=(item,))
    if origin is dict:
        keys, value = (_shape(part, swaps) for part in parts)
        if keys.choices:
            return Shape(
                "record", keyed=True, members=tuple(replace(value, key=k, required=False) for k in keys.choices)
            )
        pair = Shape("record", members=(replace(keys, key="name"), replace(value, key="value")))
        return Shape("pairs", members=(pair,))
    if is_typeddict(annotation) or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return model_shape(annotation, swaps)
    if annotation in (float, int):
        return Shape("number" if annotation is float else "whole")
    if annotation in (str, date, datetime) or getattr(annotation, "__name__", "") == "AwareDatetime":
        return Shape("text")
    raise TypeError(f"there is no form field for {annotation}; swap it for a model")


def _either(parts: list[Any], swaps: Swaps) -> Shape:
    if len(parts) == 1:
        return _shape(parts[0], swaps)
    if parts == [float, list[float]]:
        return Shape("series")
    variants = {}
    for record in (_shape(part, swaps) for part in parts):
        (tag,) = (member for member in record.members if member.key == "kind")
        variants[tag.choices[0]] = replace(record, members=tuple(m for m in record.members if m is not tag))
    return Shape("union", variants=variants)


def _prose(text: str) -> str:
    return " ".join(text.replace("`", "").split())
