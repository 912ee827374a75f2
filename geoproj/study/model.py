"""A study: every option of a projection, validated. Its keys are the command's flags."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, Unpack

from pydantic import BeforeValidator, ValidationError, model_validator

from geoproj.errors import StudyError, suggestion
from geoproj.files.checks import unreadable
from geoproj.messages import ENGLISH, Message, in_language, joined
from geoproj.messages.foreign import recognised
from geoproj.study.choice import uses
from geoproj.study.keys.areas import AreaKeys, ParentKeys
from geoproj.study.keys.derived import DerivedKeys
from geoproj.study.keys.multiregional import MultiregionalKeys
from geoproj.study.keys.outputs import OutputKeys
from geoproj.study.keys.period import PeriodKeys
from geoproj.study.keys.scenarios import ScenarioKeys
from geoproj.study.keys.sources import SourceKeys
from geoproj.study.keys.spatial import SpatialKeys
from geoproj.study.keys.updating import UpdatingKeys
from geoproj.study.limits import MOST_STUDY_BYTES, require_modest
from geoproj.study.options import StudyChanges
from geoproj.study.sections import Section, known_keys
from geoproj.study.targets import hypotheses_under, require_plain_targets

VERSION = 1
# A long list of wrong entries would bury the rest.
MOST_FAULTS_SHOWN = 50


def _name_or_method(value: Any) -> Any:
    """A name stays a name, in its usual spelling."""
    from geoproj.methods.catalogue import method_of

    try:
        method = method_of(value)
    except StudyError as error:
        raise ValueError(
            Message(
                "'method' cannot be used. {error}", error=in_language(error, ENGLISH).rstrip(".")
            )
        ) from None
    return method.name if isinstance(value, str) else method


class Study(
    DerivedKeys,
    UpdatingKeys,
    OutputKeys,
    ScenarioKeys,
    MultiregionalKeys,
    SpatialKeys,
    ParentKeys,
    AreaKeys,
    PeriodKeys,
    SourceKeys,
):
    """Every option of a run. Tables are paths, lists of paths, or DataFrames.

    Each key is an attribute, and `StudyOptions` describes them. A study cannot be changed:
    `with_options` gives a copy.

    Examples
    --------
    >>> Study.of({"population": "counts.csv", "base-from": 2012}).base_from
    2012
    """

    version: Literal[1] = 1
    method: Annotated[Any, BeforeValidator(_name_or_method)] = "spatial"
    above: "Study | None" = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if not uses(self, "hypotheses"):
            if self.workbook is not None:
                raise ValueError(Message('workbooks go with method = "multiregional"; set it'))
            require_plain_targets(self.hypotheses, "hypotheses")
            for name, scenario in self.scenarios.items():
                its_own = hypotheses_under(self.hypotheses, scenario, only_targets=True)
                require_plain_targets(its_own, f"scenarios.{name}.hypotheses")
        if self.rest is not None and self.above is None:
            raise ValueError(
                Message("'rest' is what is left of the level above, so the study needs an [above]")
            )
        return self

    @classmethod
    def of(
        cls, settings: Mapping[str, Any], source: str = "", folder: Path | None = None
    ) -> "Study":
        """Validate settings, and make a study of them.

        Parameters
        ----------
        settings : mapping
            The keys, as a study file has them.
        source : str
            What heads each error, such as a file's name.
        folder : Path
            The folder to which paths are relative.

        Returns
        -------
        Study
            The validated study.
        """
        heading = f"{source}: " if source else ""
        require_modest(settings, heading)
        try:
            return cls.model_validate(settings, context={"folder": folder})
        except ValidationError as error:
            faults = [heading + _explained(fault) for fault in error.errors()[:MOST_FAULTS_SHOWN]]
            raise StudyError(joined("\n", faults)) from None

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        """Read a TOML study.

        Parameters
        ----------
        path : path
            The file. The paths in it are relative to it.

        Returns
        -------
        Study
            The validated study.
        """
        path = Path(path)
        settings = _toml(path)
        version = next(
            (value for key, value in settings.items() if key.lower() == "version"), VERSION
        )
        if str(version) != str(VERSION):
            raise StudyError(
                Message(
                    "{path}: version is {version!r}, and this release reads version "
                    "{other_version}. Correct it, or upgrade geoproj.",
                    path=path,
                    version=version,
                    other_version=VERSION,
                )
            )
        return cls.of(settings, str(path), path.parent)

    def with_options(self, **options: Unpack[StudyChanges]) -> "Study":
        """Copy the study, with some keys changed.

        Parameters
        ----------
        **options
            The keys that override. A section's other keys stay.

        Returns
        -------
        Study
            The copy.
        """
        return self._overridden(options)

    def _overridden(self, options: Mapping[str, Any]) -> "Study":
        settings = {name: getattr(self, name) for name in self.model_fields_set}
        for name, value in options.items():
            if isinstance(section := settings.get(name), Section) and isinstance(value, Mapping):
                fields = type(section).model_fields
                value = {
                    fields[key].alias or key: getattr(section, key)
                    for key in section.model_fields_set
                } | dict(value)
            settings[name] = value
        return Study.of(settings)


def _toml(path: Path) -> dict[str, Any]:
    try:
        size = path.stat().st_size
        data = path.read_bytes() if size <= MOST_STUDY_BYTES else b""
    except OSError as error:
        raise StudyError(unreadable(path, error)) from None
    if size > MOST_STUDY_BYTES:
        raise StudyError(
            Message(
                "{path}: it is larger than the limit of {limit} MiB for a study. Check that it is "
                "the right file.",
                path=path,
                limit=MOST_STUDY_BYTES // 2**20,
            )
        )
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    # In double quotes TOML reads a Windows path's \t or \n as an escape.
    text = re.sub(
        r'"([^"\n]*\\[^"\n]*\.\w{2,8})"',
        lambda path: re.sub(r"\\+(?!u[0-9a-fA-F]{4})", "/", path[0]),
        text,
    )
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(
            Message(
                '{path}: not valid TOML: {error}. Write one key = value a line, text in "quotes", '
                "and decimals with a point.",
                path=path,
                error=recognised(error),
            )
        ) from None


def _explained(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = known_keys(Study, fault["loc"][:-1])
        return Message(
            "unknown key '{place}'. {suggestion}",
            place=place,
            suggestion=suggestion(fault["loc"][-1], known),
        )
    if fault["type"] == "missing":
        return Message("'{place}' is missing. Add it.", place=place)
    if fault["type"] == "value_error":
        message = in_language(fault["ctx"]["error"], ENGLISH)
        names_its_place = not place or message.startswith(f"'{place}'")
        return (
            message + "."
            if names_its_place
            else Message("in {place}, {message}.", place=place, message=message)
        )
    return Message(
        "'{place}' is {input!r}. {wanted}.",
        place=place,
        input=str(fault["input"])[:60],
        wanted=recognised(fault["msg"]),
    )
