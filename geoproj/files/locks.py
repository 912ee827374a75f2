"""Files that another program has open, which Windows lets nobody move, replace or delete."""

import errno
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from time import sleep
from typing import TypeVar

from geoproj.errors import OutputError, listing
from geoproj.messages import Message

# Seconds between tries. A virus scanner or an indexer holds a new file for a moment.
WAITS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
# Windows's ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION.
_VIOLATIONS = (32, 33)

Outcome = TypeVar("Outcome")


def is_in_use(error: OSError) -> bool:
    """A Windows share that is mounted on another system answers that the file is busy."""
    return getattr(error, "winerror", None) in _VIOLATIONS or error.errno == errno.EBUSY


def patiently(action: Callable[[], Outcome]) -> Outcome:
    """Try again for a moment. Windows often reports a lock as a mere lack of permission."""
    for seconds in WAITS:
        try:
            return action()
        except OSError as error:
            if not (isinstance(error, PermissionError) or is_in_use(error)):
                raise
        sleep(seconds)
    return action()


def is_held(path: Path) -> bool:
    """Giving a file its own name changes nothing, and needs the same right as replacing it."""
    try:
        os.rename(path, path)  # noqa: PTH104
    except OSError as error:
        return is_in_use(error)
    return False


def require_closed(paths: Iterable[Path], target: Path) -> None:
    """Name every file that stays open, so that the user can close them all at once."""
    held = list(filter(is_held, paths))
    for seconds in WAITS:
        if held:
            sleep(seconds)
            held = list(filter(is_held, held))
    if held:
        raise still_open(held, target)


def still_open(paths: list[Path], target: Path) -> OutputError:
    if len(paths) == 1:
        cure = Message("{path} is open in another program. Close it", path=paths[0])
    else:
        cure = Message(
            "{paths} are open in another program. Close them", paths=listing(map(str, paths))
        )
    return OutputError(
        Message("{cure} and try again. {target} is unchanged.", cure=cure, target=target)
    )
