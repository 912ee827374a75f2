"""The names and the lengths of path that Windows refuses, or quietly takes for something else."""

import re
import sys
from os.path import abspath
from pathlib import Path, PureWindowsPath

from geoproj.errors import OutputError
from geoproj.messages import Message

# Windows keeps these file names for its devices, whatever their ending.
DEVICE_NAMES = {"con", "prn", "aux", "nul", "conin$", "conout$"} | {
    f"{port}{number}" for port in ("com", "lpt") for number in "0123456789¹²³"
}
# Characters, unless long paths are turned on. A folder must leave room for a short name in it.
LONGEST_PATH = 259
LONGEST_FOLDER = 247
# After a colon, the content would go into a hidden stream of another file.
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')


def is_windows() -> bool:
    return sys.platform == "win32"


def limits_paths() -> bool:
    if sys.platform == "win32":
        import ctypes

        are_long_paths_enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        if are_long_paths_enabled is None:
            return True
        are_long_paths_enabled.restype = ctypes.c_ubyte
        return not are_long_paths_enabled()
    return False


def require_valid_name(path: Path) -> None:
    """Other systems take these names, so they are refused on Windows alone."""
    if not is_windows():
        return
    parsed = PureWindowsPath(path)
    for name in parsed.parts[1:] if parsed.anchor else parsed.parts:
        if fault := _fault_in(name):
            raise OutputError(
                Message("{path}: {fault}. Choose another name.", path=path, fault=fault)
            )


def _fault_in(name: str) -> str | None:
    if found := _FORBIDDEN.search(name):
        return Message("Windows allows no {character} in a name", character=repr(found[0]))
    stem = name.partition(".")[0].rstrip()
    if stem.lower() in DEVICE_NAMES:
        return Message("Windows keeps the name {name} for a device", name=stem)
    if name != ".." and name.endswith((".", " ")):
        return Message("Windows drops the dot or the space at the end of '{name}'", name=name)
    return None


def require_room_in_path(path: Path, added: int) -> None:
    """`added` counts the characters that writing puts on top of those of the path."""
    if limits_paths() and _length(path) + added > LONGEST_PATH:
        raise too_long(path)


def failed_by_length(error: OSError) -> bool:
    """Windows reports a path that is too long as one that was not found."""
    names = [name for name in (error.filename, error.filename2) if isinstance(name, str | Path)]
    return (
        isinstance(error, FileNotFoundError)
        and limits_paths()
        and any(_length(name) > LONGEST_FOLDER for name in names)
    )


def too_long(path: Path) -> OutputError:
    return OutputError(
        Message(
            "{path}: writing there needs a path longer than the {limit} characters that Windows "
            "allows. Choose a place with a shorter path, or turn on long paths in Windows.",
            path=path,
            limit=LONGEST_PATH,
        )
    )


def _length(path: str | Path) -> int:
    return len(abspath(path))  # noqa: PTH100 (links must not be followed)
