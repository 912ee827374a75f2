"""What the sections of a study share: forgiving keys, and paths relative to the study."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

NO_MAP = "none"


class Section(BaseModel):
    """Keys may be written with - or _, in any letter case. An unknown one is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, populate_by_name=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        plain = {}
        for key, value in settings.items():
            name = str(key).strip().lower().replace("-", "_")
            name = {"lambda": "dependence", "phi": "damping"}.get(name, name)
            if name in plain:
                raise ValueError(f"'{name}' is set twice; keep one")
            field = cls.model_fields.get(name)
            if field and isinstance(value, str) and get_origin(field.annotation) is Literal:
                value = value.strip().lower().replace("_", "-")
                value = int(value) if value.isdecimal() else value
            plain[name] = value
        return plain


def as_list(value: Any) -> Any:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple | range | set) else (value,)


def are_bounds(ages: Sequence[int]) -> bool:
    """Whether these can be the lower bounds of age groups: they start at 0, and rise."""
    return len(ages) > 0 and ages[0] == 0 and list(ages) == sorted(set(ages))


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def file_of(value: Any, info: ValidationInfo) -> Any:
    """A path, or a table in memory."""
    if value is None or hasattr(value, "columns") or hasattr(value, "as_parent"):
        return value
    if not isinstance(value, str | PathLike):
        raise ValueError(f"expected a file's path or a DataFrame, got {value!r}")
    if value == NO_MAP:
        return value
    if (folder := (info.context or {}).get("folder")) is None:
        return Path(value)
    return folder / Path(str(value).strip().replace("\\", "/")).expanduser()


def _files(value: Any, info: ValidationInfo) -> tuple[Any, ...]:
    return tuple(file_of(item, info) for item in as_list(value))


Year = Annotated[int, Field(ge=1000, le=2999)]
Text = Annotated[str, BeforeValidator(_text)]
File = Annotated[Any, BeforeValidator(file_of)]
Files = Annotated[tuple[Any, ...], BeforeValidator(_files)]


def known_keys(section: type[Section], place: Sequence[str | int]) -> list[str]:
    """The keys of the section that a path of keys leads to."""
    for part in place:
        if field := section.model_fields.get(str(part)):
            section = _section_in(field.annotation) or section
    return [field.alias or name for name, field in section.model_fields.items()]


def _section_in(annotation: Any) -> type[Section] | None:
    if (
        get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, Section)
    ):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
