"""The commands that take a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geoproj
from geoproj.cli.flags import (
    EXECUTION,
    OUTPUT,
    STUDY,
    Json,
    SourcesArgument,
    numbers_in,
    options_from,
    with_flags,
)
from geoproj.cli.language import language
from geoproj.cli.terminal import (
    print_json,
    print_notes,
    print_table,
    progress_shown,
    save_and_tell,
    say,
)
from geoproj.messages import Message

if TYPE_CHECKING:
    from geoproj import Backtest

Out = Annotated[Path, typer.Option(help=Message("The folder for the results."), metavar="DIR")]
# With more jump-offs than this, a row for each would fill the terminal.
MOST_JUMP_OFFS_SHOWN = 3


def demo(out: Out = Path("demo-results")) -> None:
    from geoproj.examples.starters import demo_study

    save_and_tell(
        lambda progress: geoproj.project(demo_study(language.of_files), progress=progress), out
    )


def init(
    folder: Annotated[Path, typer.Argument(help=Message("Where to write it."), metavar="DIR")],
    example: Annotated[
        str,
        typer.Option(help=Message("cantabria, edition, madrid-2002 or districts."), metavar="NAME"),
    ] = "cantabria",
) -> None:
    from geoproj.examples.starters import write_example

    study = write_example(example, folder)
    say(
        Message(
            "Wrote {study}. Edit it, then: geoproj run {study} --out {folder}",
            study=study,
            folder=folder / "results",
        )
    )


@with_flags(STUDY, OUTPUT)
def check(sources: SourcesArgument, **flags: Any) -> None:
    print_notes(geoproj.check(sources, **options_from(flags)))
    say(Message("The inputs can be projected."))


@with_flags(STUDY, OUTPUT, EXECUTION)
def run(sources: SourcesArgument, out: Out = Path("results"), **flags: Any) -> None:
    save_and_tell(
        lambda progress: geoproj.project(sources, progress=progress, **options_from(flags)), out
    )


@with_flags(STUDY, EXECUTION)
def backtest(
    sources: SourcesArgument,
    from_: Annotated[
        list[str] | None,
        typer.Option(
            "--from",
            help=Message(
                "The year to project from, or several: 2008,2012. By default, every usable one."
            ),
            metavar="YEAR",
        ),
    ] = None,
    given_parent: Annotated[
        bool,
        typer.Option(
            "--given-parent", help=Message("Scale every method to the parent's observed future.")
        ),
    ] = False,
    against: Annotated[
        Path | None,
        typer.Option(
            help=Message("Score an office's earlier projection beside them."), metavar="FILE"
        ),
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--methods", help=Message("Compare only these; repeat the flag."), metavar="NAME"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help=Message("Also write the errors, a chart and a map."), metavar="DIR"),
    ] = None,
    json: Json = False,
    **flags: Any,
) -> None:
    # In "--from 2008 2012", the second year arrives as a source.
    more = [
        source
        for source in sources[1:]
        if from_ and str(source).isdecimal() and not source.exists()
    ]
    years = numbers_in("--from", [*(from_ or ()), *map(str, more)])
    if out is not None:
        from geoproj.result.storage.folder import MANIFEST, require_free

        require_free(out, [MANIFEST])
    with progress_shown() as progress:
        tables = [source for source in sources if source not in more]
        found = geoproj.backtest(
            tables,
            from_=years,
            given_parent=given_parent,
            against=against,
            methods=methods or None,
            progress=progress,
            **options_from(flags),
        )
        if out is not None:
            found.save(out)
    print_notes(found.notes)
    if json:
        print_json(found.to_dict())
    else:
        _print_scores(found)


def _print_scores(found: "Backtest") -> None:
    longest = int(found.errors["horizon"].max())
    shown = {1, longest, *range(5, longest, 5)}
    print_table(
        Message("Errors in % of the observed population, by years ahead"),
        found.scores("horizon", shown).sort_values("horizon", kind="stable"),
    )
    print_table(Message("By size of area, over all horizons"), found.scores("size"))
    if found.dependence["jump_off"].nunique() > MOST_JUMP_OFFS_SHOWN:
        typical = found.dependence.groupby("method", sort=False, as_index=False)[
            ["I", "p"]
        ].median()
        print_table(
            Message("Moran's I of the last year's errors, median of the jump-offs"), typical, 3
        )
    elif len(found.dependence):
        print_table(Message("Moran's I of the last year's errors"), found.dependence, 3)
    if len(found.parents):
        print_table(
            Message("The parents' totals, by years ahead"),
            found.parent_scores("horizon", shown).sort_values("horizon", kind="stable"),
        )
    print_table(Message("Over all areas and horizons"), found.scores())
