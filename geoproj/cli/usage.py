"""The help, and the parser's own errors, in the terminal's language."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from geoproj.cli.language import language
from geoproj.cli.terminal import said, say
from geoproj.messages import Message, joined
from geoproj.messages.catalogue import catalogue
from geoproj.messages.foreign import recognised

# typer does not export the base of its parser's errors.
UsageError: Any = typer.BadParameter.__base__
# The words that stand for a value in the help.
PLACEHOLDERS = (
    Message("ADDRESS"), Message("AGE"), Message("ARGS"), Message("CODE"), Message("COLUMN"),
    Message("COMMAND"), Message("CONDITION"), Message("DIR"), Message("FILE"), Message("KIND"),
    Message("LEVEL"), Message("LINES"), Message("MEANING"), Message("METRES"), Message("NAME"),
    Message("OPTIONS"), Message("PATH"), Message("PEOPLE"), Message("PREFIX"), Message("ROLE"),
    Message("SECONDS"), Message("SERVICE"), Message("SHARE"), Message("SOURCE"), Message("TABLE"),
    Message("TERMS"), Message("TEXT"), Message("VALUE"), Message("YEAR"), Message("YYYY"),
)  # fmt: skip


def _with_placeholders(text: str) -> str:
    words = {str(word): said(word) for word in PLACEHOLDERS}
    return re.sub(r"\b[A-Z]{3,}\b", lambda word: words.get(word[0], word[0]), text)


def _help(english: str | None) -> str:
    """typer keeps a help's text and drops its type, so it is looked up by that text."""
    return catalogue(language.of_terminal).gettext(english) if english else ""


def _row(parameter: Any, ctx: Any) -> tuple[str, str] | None:
    """A flag's spelling and its help, which may end in remarks such as `[default: 0]`."""
    if (record := parameter.get_help_record(ctx)) is None:
        return None
    spelling, text = record
    remarks = text.removeprefix(parameter.help or "").strip()
    if remarks:
        remarks = f"  [{said(joined('; ', map(recognised, remarks[1:-1].split('; '))))}]"
    return _with_placeholders(spelling), _help(parameter.help) + remarks


class Command(TyperCommand):
    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)


class Group(TyperGroup):
    def format_usage(self, ctx: Any, formatter: Any) -> None:
        _write_usage(self, ctx, formatter)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)
        with formatter.section(said(Message("Commands"))):
            formatter.write_dl([(name, _help(each.help)) for name, each in self.commands.items()])

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        language.start(args)
        if not args:
            return super().parse_args(ctx, args)
        with _usage_errors_told():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _usage_errors_told():
            return super().invoke(ctx)


def _write_usage(command: Command | Group, ctx: Any, formatter: Any) -> None:
    pieces = _with_placeholders(" ".join(command.collect_usage_pieces(ctx)))
    formatter.write_usage(ctx.command_path, pieces, said(Message("Usage:")) + " ")


def _write_help(command: Command | Group, ctx: Any, formatter: Any) -> None:
    _write_usage(command, ctx, formatter)
    formatter.write_paragraph()
    with formatter.indentation():
        formatter.write_text(_help(command.help))
    for kind, heading in (("argument", Message("Arguments")), ("option", Message("Options"))):
        parameters = [each for each in command.get_params(ctx) if each.param_type_name == kind]
        if rows := [row for each in parameters if (row := _row(each, ctx))]:
            with formatter.section(said(heading)):
                formatter.write_dl(rows)


@contextmanager
def _usage_errors_told() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        if error.ctx is not None:
            say(error.ctx.get_usage(), err=True)
            hint = Message("Try '{command} --help' for help.", command=error.ctx.command_path)
            say(hint + "\n", err=True)
        text = error.format_message()
        if text.startswith("Missing argument"):
            text = _with_placeholders(text)
        say(Message("Error: {error}", error=recognised(text)), err=True)
        raise typer.Exit(error.exit_code) from None
