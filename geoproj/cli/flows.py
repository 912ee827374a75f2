"""The command that studies a table of flows between areas."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoproj.cli.flags import READING, STUDY, Flags, Json, options_from, with_flags
from geoproj.cli.headings import heading
from geoproj.cli.language import language
from geoproj.cli.projecting import Out
from geoproj.cli.terminal import number, print_json, print_notes, print_table, progress_shown, say
from geoproj.messages import Message

if TYPE_CHECKING:
    from geoproj.api.flows import FlowStudy

INPUTS: Flags = {
    "boundaries": STUDY["boundaries"],
    "code_column": STUDY["code_column"],
    "crs": STUDY["crs"],
    "population": (
        list[Path],
        "--population",
        "FILE",
        Message("The areas' population, for the rates."),
    ),
    "covariates": (list[Path], "--data", "FILE", Message("Columns by area, for the formula.")),
}
MODEL: Flags = {
    "formula": (
        str,
        "--formula",
        "TERMS",
        Message("The gravity model's terms, such as 'log(distance_km) + log(destination_income)'."),
    ),
    "effects": (
        str,
        "--effects",
        "NAME",
        Message("Its fixed effects: both (the default), origin, destination or none."),
    ),
    "cluster": (
        str,
        "--cluster",
        "NAME",
        Message("Cluster its errors by origin, destination or both."),
    ),
}
REGIONS: Flags = {
    "regions": (int, "--regions", "N", Message("The number of functional regions.")),
    "least_size": (float, "--least-size", "PEOPLE", Message("The fewest people in a region.")),
    "self_containment": (
        float,
        "--self-containment",
        "SHARE",
        Message("The least share of a region's moves that stay in it, such as 0.4."),
    ),
}
COLUMN: Flags = {
    "column": (
        list[str],
        "--column",
        "ROLE=NAME",
        Message("Name the column of origin, destination, year, sex, age or value."),
    ),
}


# Here --level names a column of the map.
READING_FLOWS = {name: flag for name, flag in READING.items() if name != "level"} | COLUMN


@with_flags(INPUTS, MODEL, REGIONS, READING_FLOWS)
def flows(
    files: Annotated[
        list[Path],
        typer.Argument(help=Message("The moves, as a long table or a matrix."), metavar="FILE..."),
    ],
    out: Out = Path("mobility"),
    year: Annotated[
        int | None,
        typer.Option(
            "--year",
            help=Message("The year of the model, the regions and the maps; by default the last."),
            metavar="YEAR",
        ),
    ] = None,
    level: Annotated[
        list[str] | None,
        typer.Option(
            help=Message("A map's column of wider units, for Courgeau's k."), metavar="COLUMN"
        ),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    with progress_shown() as progress:
        from geoproj.api.flow_folder import PAGE, write_flow_study
        from geoproj.api.flows import FlowChoices, study_flows
        from geoproj.present.words import Words
        from geoproj.result.storage.folder import MANIFEST, require_free
        from geoproj.study import Study

        words = Words(language.of_files)
        require_free(out, [MANIFEST])
        options = options_from(flags)
        model = {name: options.pop(name) for name in MODEL if name in options}
        regions = {name: options.pop(name) for name in REGIONS if name in options}
        choices = FlowChoices(year, tuple(level or ()), model, regions)
        study = study_flows(files, Study.of(options), choices, progress)
        progress(Message("Drawing"), 0)
        write_flow_study(study, out, words)
    print_notes(note.message for note in study.notes)
    if json:
        print_json(study.to_dict())
    else:
        _print_findings(study)
        say(Message("See {out}", out=out if study.inputs.boundaries is None else out / PAGE))


def _print_findings(study: "FlowStudy") -> None:
    measures = study.tables["measures"]
    title = Message("Moves between {count:,} areas", count=len(study.inputs.names))
    if "year" in measures:
        measures = measures[measures["year"] == study.year].drop(columns="year")
        title = Message("{title} in {year}", title=title, year=study.year)
    figures = measures.iloc[0].dropna()
    say(title)
    for name, value in figures.items():
        decimals = 0 if name in ("moves", "links") else 3
        say(f"{heading(str(name)):<20}{number(value, decimals):>12}")
    say("")
    if study.model is not None:
        say(Message("Gravity model\n{model}\n", model=study.model))
    if study.regions is not None:
        table = study.regions.regions
        counts = table.columns.difference(["group", "self_containment"])
        whole = table.round(dict.fromkeys(counts, 0)).astype(dict.fromkeys(counts, int))
        print_table(Message("Functional regions"), whole, decimals=2)
