"""Replace a folder of results in one step, and never touch a file that no run wrote.

A run writes into a hidden folder, which is then swapped with the old one. Where that cannot be
done (the working directory, a mount point, a folder with other folders in it, a system with no
such call), the files are moved one by one, `run.json` last. If a move fails, they all go back. If
the run is killed meanwhile, the next use finishes the move.
"""

import ctypes
import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from geoproj.errors import OutputError, listing
from geoproj.files import windows
from geoproj.files.checks import file_to_close, is_protected, reason_of, require_writable, writing
from geoproj.files.locks import patiently, require_closed
from geoproj.files.moving import (
    STAGING,
    HalfMoved,
    discard,
    files_in,
    flush,
    move_together,
    remove_if_empty,
    scratch_folder,
)
from geoproj.files.whole import parts_of
from geoproj.messages import Message

MANIFEST = "run.json"
# The folder of the level above, which is a result of its own.
ABOVE = "above"
# A finished run waits in this folder while its files are moved into place.
READY = ".geoproj-ready"
# The files that it replaces wait in this one.
REPLACED = ".geoproj-replaced"
# Characters that the hidden folder and a long name of a table add to a folder's path.
_ADDED_TO_PATH = 80
# AT_FDCWD and RENAME_EXCHANGE, from renameat2(2).
_CURRENT_DIRECTORY = -100
_EXCHANGE = 2


def written_in(folder: Path) -> list[str]:
    """The files that the folder's last run wrote."""
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        return [MANIFEST, *filter(_stays_inside, names)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _replaced_in(folder: Path) -> list[str]:
    """The last run's files, with the journals that a GIS keeps for them. The manifest is last."""
    names = written_in(folder)
    parts = [part for name in names for part in parts_of(folder / name)]
    names += [part.relative_to(folder).as_posix() for part in parts]
    return [name for name in reversed(dict.fromkeys(names)) if os.path.lexists(folder / name)]


def _stays_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that is protected or in use, or where these names are not ours to replace."""
    _require_usable_path(folder)
    with writing(folder):
        finish_interrupted(folder)
        _require_free(folder, names)


def _require_usable_path(folder: Path) -> None:
    windows.require_valid_name(folder)
    windows.require_room_in_path(folder, _ADDED_TO_PATH)


def _require_free(folder: Path, names: Iterable[str]) -> None:
    blocking = [path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()]
    if blocking:
        raise OutputError(
            Message(
                "{first_blocking} is a file, and results need a folder. Choose another --out.",
                first_blocking=blocking[0],
            )
        )
    ours = set(written_in(folder))
    replaced = [folder / name for name in sorted(ours) if (folder / name).exists()]
    holders = {folder / above for name in ours for above in Path(name).parents}
    require_writable([folder, *sorted(holders), *replaced])
    if taken := [name for name in names if os.path.lexists(folder / name) and name not in ours]:
        raise OutputError(
            Message(
                "{folder} holds {taken}, which geoproj did not write and will not replace. Choose "
                "another --out, or move them.",
                folder=folder,
                taken=listing(taken),
            )
        )
    require_closed([folder / name for name in sorted(_replaced_in(folder))], folder)


def _key(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.normcase(folder))).hexdigest()[:16]


def _lock(folder: Path) -> FileLock:
    return FileLock(Path(tempfile.gettempdir(), f"geoproj-{_key(Path.home() / _key(folder))}.lock"))


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Write into the folder given, with a manifest. Runs into one target take turns."""
    _require_usable_path(target)
    folder = target.resolve()
    with writing(target), _lock(folder):
        _resume(folder)
        _require_free(target, [])
        folder.parent.mkdir(parents=True, exist_ok=True)
        prefix = f"{STAGING}{_key(folder)}-"
        for abandoned in [*folder.glob(f"{prefix}*"), *folder.parent.glob(f"{prefix}*")]:
            shutil.rmtree(abandoned, ignore_errors=True)
        with scratch_folder(folder.parent if _can_swap(folder) else folder, prefix) as staging:
            yield staging
            for name in files_in(staging):
                flush(staging / name)
            _require_free(target, files_in(staging))
            _publish(staging, folder)


def _others(folder: Path) -> list[Path]:
    """Return what the folder holds that its last run did not write."""
    ours = set(_replaced_in(folder))

    def is_ours(path: Path) -> bool:
        if path.name in ours:
            return True
        if path.name not in ("scenarios", ABOVE) or not path.is_dir():
            return False
        return {f"{path.name}/{name}" for name in files_in(path)} <= ours

    return [path for path in folder.iterdir() if not is_ours(path)]


def _can_swap(folder: Path) -> bool:
    if not folder.exists():
        return True
    if windows.is_windows():
        return False
    is_fixed = Path.cwd().is_relative_to(folder) or os.path.ismount(folder)
    if is_fixed or is_protected(folder.parent):
        return False
    # The user's files can be linked into the new folder, but their folders cannot.
    return not any(path.is_dir() for path in _others(folder))


def _publish(staging: Path, folder: Path) -> None:
    if not folder.exists():
        patiently(lambda: staging.rename(folder))
    elif staging.parent == folder or not _swapped(staging, folder):
        patiently(lambda: staging.rename(folder / READY))
        try:
            _move_into_place(folder)
        except HalfMoved as failure:
            raise _half_replaced(folder, failure.error) from None
        except BaseException:
            _withdraw(folder)
            raise
        _tidy(folder)


def _withdraw(folder: Path) -> None:
    """Every file is back in its place, and no later use may take up the new results."""
    try:
        patiently(lambda: (folder / READY / MANIFEST).unlink(missing_ok=True))
    except OSError as error:
        raise _half_replaced(folder, error) from None
    _tidy(folder)


def _swapped(staging: Path, folder: Path) -> bool:
    """The user's own files are linked into the new folder first, so that they never go missing."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap is None:
        return False
    linked = []
    with suppress(OSError):
        for path in _others(folder):
            os.link(path, staging / path.name, follow_symlinks=False)
            linked.append(staging / path.name)
        shutil.copymode(folder, staging)
        status = swap(
            _CURRENT_DIRECTORY, bytes(staging), _CURRENT_DIRECTORY, bytes(folder), _EXCHANGE
        )
        if status == 0:
            # `staging` is now the old folder, in which a file may have been saved meanwhile.
            for path in _others(staging):
                if path not in linked:
                    with suppress(OSError):
                        path.rename(folder / path.name)
            return True
    for link in linked:
        link.unlink()
    return False


def finish_interrupted(folder: Path) -> None:
    """Finish moving the files of a run that was stopped while it moved them."""
    if (folder / READY).exists():
        with writing(folder), _lock(folder.resolve()):
            _resume(folder)


def _resume(folder: Path) -> None:
    if (folder / READY / MANIFEST).exists():
        try:
            _move_into_place(folder)
        except HalfMoved as failure:
            raise _half_replaced(folder, failure.error) from None
        except OSError as error:
            raise _half_replaced(folder, error) from None
    _tidy(folder)


def _move_into_place(folder: Path) -> None:
    """It can start again from any step. Old and new files never stand side by side."""
    old = _replaced_in(folder)
    new = sorted(files_in(folder / READY), key=lambda name: name == MANIFEST)
    move_together(
        [(folder / name, folder / REPLACED / name) for name in old]
        + [(folder / READY / name, folder / name) for name in new]
    )
    remove_if_empty(folder / above for name in old for above in Path(name).parents[:-1])


def _tidy(folder: Path) -> None:
    discard(folder / REPLACED)
    discard(folder / READY)


def _half_replaced(folder: Path, error: OSError) -> OutputError:
    return OutputError(
        Message(
            "{folder} is only partly replaced ({strerror}), so do not use its files yet. Close any "
            "program that is using {file}. The new results are safe, and the next command that "
            "uses the folder puts them in place.",
            folder=folder,
            strerror=reason_of(error),
            file=file_to_close(error) or folder,
        )
    )
