"""The command line: arguments become a study, and the API does the rest.

Commands import what they need when they run, so that the help comes at once.
"""

import errno
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from geoproj.cli import system
from geoproj.cli.commands import COMMANDS, with_language
from geoproj.cli.flags import STUDY, with_flags
from geoproj.cli.terminal import say
from geoproj.cli.usage import Command, Group
from geoproj.errors import GeoprojError, OutputError
from geoproj.messages import Message
from geoproj.messages.foreign import recognised

# Exit statuses. A shell reports an interrupt as 128 plus the signal's number.
INTERRUPTED = 130
BAD_INPUT = 2
READER_GONE = 1
OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    cls=Group,
    help=Message("Project the population of small areas by sex and age, and map the result."),
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for name, (command, summary) in COMMANDS.items():
    app.command(name, cls=Command, help=summary)(with_language(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(version("geoproj"))
        raise typer.Exit


@app.callback()
@with_flags({"lang": STUDY["lang"]})
def _geoproj(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help=Message("Print the version."))
    ] = False,
    **flags: str,
) -> None:
    """Take the flags that may stand before a command."""


def _run() -> None:
    """What a command prints may be going to a file, on a disk that fills."""
    try:
        try:
            app(system.expanded(sys.argv[1:]), prog_name="geoproj", windows_expand_args=False)
        finally:
            with suppress(BrokenPipeError):
                sys.stdout.flush()
    except OSError as error:
        is_reader_gone = system.is_reader_gone(error)
        if error.errno not in OUT_OF_SPACE and not is_reader_gone:
            raise
        # Python would try to write the rest as it exits, and fail again.
        with suppress(OSError):
            sys.stdout.close()
        if is_reader_gone:
            sys.exit(READER_GONE)
        raise OutputError(
            Message(
                "The output is incomplete ({strerror}). Free some space, or send it elsewhere.",
                strerror=recognised(error.strerror),
            )
        ) from None


def main() -> None:
    system.prepare_streams()
    system.stop_cleanly_on_signals()
    system.collect_garbage_sparingly()
    try:
        _run()
    except GeoprojError as error:
        say(Message("Error: {error}", error=error), err=True)
        sys.exit(BAD_INPUT)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            # Files are already cleaned up. A normal exit would wait for the tasks under way.
            os._exit(INTERRUPTED)
        raise
