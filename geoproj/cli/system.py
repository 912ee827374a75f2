"""What the command needs from the system: streams that take any letter, signals and wildcards."""

import atexit
import errno
import gc
import glob
import io
import os
import re
import signal
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

from geoproj.files import windows

# Excel keeps a hidden file with such a name beside each workbook that is open.
_EXCEL_OWNER_FILE = "~$"
# Python looks for garbage after every 700 new objects, and importing makes a million that all stay.
OBJECTS_BETWEEN_COLLECTIONS = 20_000


def prepare_streams() -> None:
    """Windows writes redirected output in a code page of 256 letters, so UTF-8 takes its place.

    An encoding that the user or the locale chose is kept, and a letter that it lacks is escaped.
    """
    is_ours_to_choose = windows.is_windows() and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if is_ours_to_choose and not stream.isatty():
            stream.reconfigure(encoding="utf-8", newline="\n")
        stream.reconfigure(errors="backslashreplace")


def collect_garbage_sparingly() -> None:
    """A command is short, and the system takes all its memory back when it ends."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def stop_cleanly_on_signals() -> None:
    """A request to end, and Ctrl+Break on Windows, clean up as Ctrl+C does."""
    for name in ("SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)


def is_reader_gone(error: OSError) -> bool:
    """Windows reports a closed pipe, as in `geoproj read ... | more`, as an invalid argument."""
    if not windows.is_windows() or error.errno != errno.EINVAL or error.filename is not None:
        return False
    try:
        return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    except (OSError, ValueError):
        return False


def expanded(arguments: Iterable[str]) -> list[str]:
    """Do what a shell does elsewhere with `*.csv` and `~/data`.

    The parser's own way would read `data1.csv` for `data[1].csv`, and rewrite a title with a % or
    a formula that starts with ~.
    """
    if not windows.is_windows():
        return list(arguments)
    return [name for argument in arguments for name in _meant_by(argument)]


def _meant_by(argument: str) -> list[str]:
    if re.match(r"~[/\\]", argument):
        argument = str(Path.home() / argument[2:])
    if not re.search("[*?]", argument):
        return [argument]
    found = glob.glob(argument.replace("[", "[[]"))  # noqa: PTH207 (the pattern may be absolute)
    names = [name for name in found if not Path(name).name.startswith(_EXCEL_OWNER_FILE)]
    return sorted(names) or [argument]
