"""The commands, in the order of the help, and the flag that they all take."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from geoproj.cli import (
    compare,
    exploring,
    fetch,
    flows,
    projecting,
    regression,
    results,
    spatial,
    tables,
)
from geoproj.cli.flags import STUDY, with_flags
from geoproj.cli.language import language
from geoproj.errors import StudyError, suggestion
from geoproj.messages import Message, languages

COMMANDS: dict[str, tuple[Callable[..., None], str]] = {
    "demo": (
        projecting.demo,
        Message("Project a simulated population on Cantabria's real boundaries."),
    ),
    "init": (projecting.init, Message("Write a commented study to edit, with its inputs.")),
    "check": (
        projecting.check,
        Message("List every problem in the inputs at once. Projects nothing."),
    ),
    "run": (projecting.run, Message("Project, and write the tables, the maps and the report.")),
    "backtest": (
        projecting.backtest,
        Message("Project from the past with every method, and score each against what followed."),
    ),
    "read": (tables.read, Message("Print a table as it was understood, as CSV.")),
    "weights": (
        spatial.weights,
        Message("Build spatial weights, and say what is wrong with the map."),
    ),
    "explore": (
        exploring.explore,
        Message("Test whether neighbours are alike in a column, and map its clusters."),
    ),
    "regress": (
        regression.regress,
        Message("Test for spatial dependence, and fit spatial regressions."),
    ),
    "map": (results.draw, Message("Draw a map, interactive or for print.")),
    "export": (
        results.export,
        Message("Write stored results for a GIS, a spreadsheet or a data bank."),
    ),
    "aggregate": (
        results.aggregate,
        Message("Add stored results up into your own zones or age groups."),
    ),
    "estimate": (
        tables.estimate,
        Message("Estimate the population on every 1 January, from counts and events."),
    ),
    "revise": (
        results.revise,
        Message(
            "Set stored results against what has been observed since, re-anchor them, and run "
            "again."
        ),
    ),
    "compare": (
        compare.compare,
        Message("Say what changed between two editions, or against an official projection."),
    ),
    "flows": (
        flows.flows,
        Message("Study moves between areas: measures, a gravity model, regions and maps."),
    ),
    "fetch": (
        fetch.fetch,
        Message("Download a table, or a whole study, from INE, Eurostat or a PxWeb server."),
    ),
}
# The arguments that may be a study or a run, and so may state a language.
STUDIES_AND_RUNS = ("observed", "sources", "results", "old", "new")


def with_language(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--lang`, wherever it stands, and settle the language before it runs."""
    takes_it = "lang" in inspect.signature(command).parameters

    @wraps(command)
    def run(lang: str | None, **arguments: Any) -> None:
        language.follow(arguments.get(name) for name in STUDIES_AND_RUNS)
        lang = lang or language.asked
        if lang is not None and lang not in languages():
            cure = suggestion(lang, languages())
            raise StudyError(
                Message("There is no language '{lang}'. {suggestion}", lang=lang, suggestion=cure)
            )
        command(**arguments, **({"lang": lang} if takes_it else {}))

    return run if takes_it else with_flags({"lang": STUDY["lang"]})(run)
