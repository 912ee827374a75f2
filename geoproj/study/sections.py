"""What the sections of a study share: forgiving keys, and paths relative to the study."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from geoproj.messages import Message

NO_MAP = "none"
TABLE_ENDINGS = (".csv", ".csv.gz", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")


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
                raise ValueError(Message("'{name}' is set twice; keep one", name=name))
            field, value = cls.model_fields.get(name), in_plain_python(value)
            if field and isinstance(value, str) and get_origin(field.annotation) is Literal:
                value = value.strip().lower().replace("_", "-")
                value = int(value) if value.isdecimal() else value
            plain[name] = value
        return plain

    def is_set(self, name: str) -> bool:
        """Whether a key differs from its default.

        Parameters
        ----------
        name : str
            The key, spelt as its attribute.
        """
        field = type(self).model_fields[name]
        if field.is_required():
            return True
        value = getattr(self, name)
        default = field.get_default()
        if isinstance(value, Section):
            return any(map(value.is_set, type(value).model_fields))
        # A table in memory cannot be compared as a whole, so empty defaults are tested first.
        if default is None:
            return value is not None
        if default in ((), {}):
            return len(value) > 0
        return bool(value != default)


def in_plain_python(value: Any) -> Any:
    """NumPy's and pandas' arrays as lists, and their scalars as Python's. Tables stay tables."""
    if isinstance(value, Mapping):
        return {in_plain_python(key): in_plain_python(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [in_plain_python(item) for item in value]
    if hasattr(value, "tolist") and not hasattr(value, "geometry"):
        return value.tolist()
    return value


def as_list(value: Any) -> Any:
    value = in_plain_python(value)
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
        raise ValueError(
            Message("expected a file's path or a DataFrame, got {value!r}", value=value)
        )
    if value == NO_MAP:
        return value
    if (folder := (info.context or {}).get("folder")) is None:
        return Path(value)
    return folder / Path(str(value).strip().replace("\\", "/")).expanduser()


def _files(value: Any, info: ValidationInfo) -> tuple[Any, ...]:
    return tuple(file_of(item, info) for item in as_list(value))


def _lookup(value: Any, info: ValidationInfo) -> Any:
    """A table of `code` and `group`: a path, a table in memory, or functional regions."""
    return file_of(value.to_frame() if hasattr(value, "to_frame") else value, info)


def _column_or_lookup(value: Any, info: ValidationInfo) -> Any:
    """A column's name, unless it ends as a table's file does."""
    value = _text(value)
    if isinstance(value, str) and not value.strip().lower().endswith(TABLE_ENDINGS):
        return value
    return _lookup(value, info)


Year = Annotated[int, Field(ge=1000, le=2999)]
Years = Annotated[tuple[Year, ...], BeforeValidator(as_list)]
Positive = Annotated[float, Field(gt=0)]
Damping = Annotated[float, Field(ge=0, le=1)]
Text = Annotated[str, BeforeValidator(_text)]
File = Annotated[Any, BeforeValidator(file_of)]
Lookup = Annotated[Any, BeforeValidator(_lookup)]
ColumnOrLookup = Annotated[Any, BeforeValidator(_column_or_lookup)]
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
