"""The flags that several commands share. Each overrides the study's key of the same name."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from geoproj.errors import StudyError
from geoproj.messages import Message, languages
from geoproj.tables.options import FILE_MARK

Flags = dict[str, tuple[Any, str, str, str]]
SourcesArgument = Annotated[
    list[Path],
    typer.Argument(help=Message("Population tables, or a study file."), metavar="SOURCE..."),
]
Results = Annotated[Path, typer.Argument(help=Message("The folder of a run."))]
Json = Annotated[
    bool, typer.Option("--json", help=Message("Print one JSON object, and nothing else."))
]

# For each: its type, its spelling, what stands for its value, and its help.
READING: Flags = {
    "column": (
        list[str],
        "--column",
        "ROLE=NAME",
        Message(
            "Name the column of code, name, year, sex, age, group, value, origin or destination."
        ),
    ),
    "select": (list[str], "--select", "NAME=VALUE", Message("Keep one category of a dimension.")),
    "label": (
        list[str],
        "--label",
        "TEXT=MEANING",
        Message("Say what a label or a heading means."),
    ),
    "decimal": (list[str], "--decimal", ".|,", Message("The decimal mark.")),
    "encoding": (list[str], "--encoding", "NAME", Message("The text encoding.")),
    "sheet": (list[str], "--sheet", "NAME", Message("The sheet of a workbook.")),
    "header": (
        list[str],
        "--header",
        "LINES",
        Message("The lines that hold the headings, as in 3-4."),
    ),
    "skip_lines": (list[str], "--skip-lines", "LINES", Message("Lines to leave out, as in 2,11-.")),
    "blanks": (
        list[str],
        "--blanks",
        "missing|zero",
        Message("What an empty or absent cell means."),
    ),
    "level": (
        list[str],
        "--level",
        "NAME|N",
        Message("The level of areas to keep; by default the finest."),
    ),
    "add_up": (list[str], "--add-up", "NAME", Message("Sum over a further dimension.")),
    "stated_totals": (
        list[str],
        "--stated-totals",
        "check|ignore",
        Message("Whether to refuse a total that differs from its parts."),
    ),
}
JUDGEMENTS: Flags = {
    "breaks": (
        list[str],
        "--breaks",
        "YEAR|none",
        Message("The first year after a break in the series; by default breaks are found."),
    ),
    "trust": (
        list[str],
        "--trust",
        "NAME",
        Message("Accept a table, or overrule a check, that was refused."),
    ),
}
STUDY: Flags = {
    "boundaries": (
        str,
        "--boundaries",
        "FILE",
        Message("The map, or 'none'. Spanish codes need no file."),
    ),
    "code_column": (str, "--code-column", "NAME", Message("The map's column of codes.")),
    "crs": (str, "--crs", "EPSG:N", Message("The map's coordinate system, if it names none.")),
    "to": (int, "--to", "YEAR", Message("The last year; by default 20 years on.")),
    "base_from": (
        int,
        "--base-from",
        "YEAR",
        Message("The first year used; by default trends look ten back."),
    ),
    "exclude_years": (
        list[int],
        "--exclude-years",
        "YEAR",
        Message("Ignore the change during this year."),
    ),
    "method": (
        str,
        "--method",
        "NAME",
        Message(
            "spatial, icane, multiregional, constant-share, linear-exponential or hamilton-perry."
        ),
    ),
    "parent": (
        list[Path],
        "--parent",
        "FILE",
        Message("The parent's projection and events, or a folder of results."),
    ),
    "parent_by": (
        str,
        "--parent-by",
        "COLUMN|FILE",
        Message("Each area's parent: a column, or a table of code and group."),
    ),
    "only": (list[str], "--only", "PREFIX", Message("Keep the areas whose code starts so.")),
    "groupings": (
        Path,
        "--groupings",
        "FILE",
        Message("Project unions of areas: a table of code and group."),
    ),
    "fertility": (list[Path], "--fertility", "FILE", Message("Fertility rates by age.")),
    "mortality": (list[Path], "--mortality", "FILE", Message("Death rates by age.")),
    "covariates": (list[Path], "--covariates", "FILE", Message("Explanatory columns by area.")),
    "changes": (
        Path,
        "--changes",
        "FILE",
        Message("Merged and split areas: year, old, new, share."),
    ),
    "totals": (
        list[Path],
        "--totals",
        "FILE",
        Message("Totals with no ages, for earlier or later years."),
    ),
    "births": (list[Path], "--births", "FILE", Message("Observed births by area and year.")),
    "deaths": (list[Path], "--deaths", "FILE", Message("Observed deaths by area and year.")),
    "moves": (list[Path], "--moves", "FILE", Message("Observed moves between the areas.")),
    "model": (str, "--model", "NAME", Message("The spatial model: sem, sar, sdm or auto.")),
    "formula": (
        str,
        "--formula",
        "TERMS",
        Message("Its regressors, such as 'log_population + altitude'."),
    ),
    "dependence": (
        float,
        "--dependence",
        "LAMBDA",
        Message("Fix the spatial parameter; 0 ignores neighbours."),
    ),
    "damping": (
        float,
        "--damping",
        "PHI",
        Message("Fix the share of a trend that is left a year later."),
    ),
    "neighbours_only": (
        bool,
        "--neighbours-only",
        "",
        Message("Take only who neighbours whom from the study's weights file, not its values."),
    ),
    "interval": (
        float,
        "--interval",
        "LEVEL",
        Message("The intervals' level: 0.8 by default, or 0 for none."),
    ),
    "paths": (
        int,
        "--paths",
        "N",
        Message("The paths behind the intervals: 500 by default, up to 10,000."),
    ),
    "seed": (int, "--seed", "N", Message("The seed of those paths: 0 by default.")),
    "lang": (
        str,
        "--lang",
        "|".join(languages()),
        Message("The language of the messages, and of the report, the maps and other files."),
    ),
    **JUDGEMENTS,
    **READING,
}
OUTPUT: Flags = {
    "from_": (int, "--from", "YEAR", Message("The jump-off; by default the last year observed.")),
    "format": (str, "--format", "csv|parquet|xlsx", Message("The tables' format.")),
    "bom": (bool, "--bom/--no-bom", "", Message("Mark the CSV files so that Excel reads accents.")),
    "layout": (
        str,
        "--layout",
        "long|publication",
        Message("With publication, add publication.xlsx."),
    ),
    "ages": (int, "--ages", "1|5", Message("The width of the published age groups.")),
    "age_groups": (str, "--age-groups", "0,16,65", Message("Or their lower bounds.")),
    "parent_uncertainty": (
        bool,
        "--parent-uncertainty/--no-parent-uncertainty",
        "",
        Message("Add a given parent's own uncertainty to the intervals."),
    ),
    "thresholds": (
        list[str],
        "--threshold",
        "CONDITION",
        Message("Report the areas likely to meet it, as in 'population < 1000'."),
    ),
    "events": (bool, "--events/--no-events", "", Message("Add the components by sex and cohort.")),
    "round": (bool, "--round/--no-round", "", Message("Publish whole persons that still add up.")),
    "report": (bool, "--report/--no-report", "", Message("Write report.html.")),
    "title": (str, "--title", "TEXT", Message("The title of the report and the maps.")),
}
EXECUTION: Flags = {
    "jobs": (
        int,
        "--jobs",
        "N",
        Message("Tasks at once; by default one for each core, up to four."),
    ),
    "executor": (str, "--scheduler", "ADDRESS", Message("Run the tasks on this Dask scheduler.")),
}


def with_flags(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add these flags to a command, which takes them as `**flags`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = [flag for group in groups for flag in group.items()]
        for name, (kind, spelling, value, text) in flags:
            option = typer.Option(spelling, metavar=value or None, help=text, show_default=False)
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=None,
                    annotation=Annotated[kind | None, option],
                )
            )
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def numbers_in(flag: str, texts: list[str], kind: type = int) -> list[Any]:
    try:
        return [kind(part) for text in texts for part in text.replace(",", " ").split()]
    except ValueError:
        raise StudyError(
            Message(
                "{flag} takes numbers separated by commas, not '{texts}'.",
                flag=flag,
                texts=" ".join(texts),
            )
        ) from None


def options_from(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as the API takes them."""
    options = {name: value for name, value in flags.items() if value not in (None, [], ())}
    read = _reading({name: options.pop(name) for name in READING if name in options})
    if "age_groups" in options:
        options["age_groups"] = numbers_in("--age-groups", [options["age_groups"]])
    if "neighbours_only" in options:
        options["weights"] = {"neighbours_only": options.pop("neighbours_only")}
    return options | ({"read": read} if read else {})


def _reading(flags: dict[str, Any]) -> dict[str, Any]:
    """The keys of `[read]`. A value that starts with FILE:: concerns that file alone."""
    shared: dict[str, list[str]] = {}
    files: dict[str, dict[str, list[str]]] = {}
    for flag, given in flags.items():
        for text in given if isinstance(given, list | tuple) else [given]:
            file, mark, rest = text.partition(FILE_MARK)
            if mark and "=" not in file:
                files.setdefault(file, {}).setdefault(flag, []).append(rest)
            else:
                shared.setdefault(flag, []).append(text)
    own = {file: _read_keys(given) for file, given in files.items()}
    return _read_keys(shared) | ({"files": own} if own else {})


def _read_keys(flags: dict[str, list[str]]) -> dict[str, Any]:
    repeatable = ("column", "select", "label", "add_up")
    read: dict[str, Any] = {
        flag: texts if flag in repeatable else texts[-1] for flag, texts in flags.items()
    }
    if "stated_totals" in read:
        read["totals"] = read.pop("stated_totals")
    if "column" in read:
        read["columns"] = {
            role.lower(): names[-1]
            for role, names in _pairs("--column", read.pop("column")).items()
        }
    if "select" in read:
        read["select"] = _pairs("--select", read["select"])
    if "label" in read:
        read["labels"] = dict(map(_label_and_meaning, read.pop("label")))
    return read


def _label_and_meaning(text: str) -> tuple[str, str]:
    """Either side may be an age such as >=65, whose sign is not the divider."""
    match = re.fullmatch(r"(.*[^<>])=(.+)", text.strip(), re.DOTALL)
    match = match or re.fullmatch(r"(.+)=(.+)", text.strip(), re.DOTALL)
    if not match:
        raise StudyError(
            Message("--label takes TEXT=MEANING, as in Kobiety=female, not '{text}'.", text=text)
        )
    return match[1].strip(), match[2].strip()


def _pairs(flag: str, texts: list[str]) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise StudyError(
                Message("{flag} takes NAME=VALUE, not '{text}'.", flag=flag, text=text)
            )
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs
