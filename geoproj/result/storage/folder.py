"""Replace a folder of results in one step, and never touch a file that no run wrote.

A run writes into a hidden folder, which is then swapped with the old one. Where that cannot be
done (the working directory, a mount point, a folder with other folders in it, a system with no
such call), the files are moved one by one, `run.json` last, and the next use finishes the move.
"""

import ctypes
import hashlib
import json
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from geoproj.errors import OutputError, listing
from geoproj.files import STAGING, flush, is_protected, require_writable, writing
from geoproj.messages import Message

MANIFEST = "run.json"
# The folder of the level above, which is a result of its own.
ABOVE = "above"
# A finished run waits in this folder while its files are moved into place.
READY = ".geoproj-ready"
# AT_FDCWD and RENAME_EXCHANGE, from renameat2(2).
_CURRENT_DIRECTORY = -100
_EXCHANGE = 2


def files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def written_in(folder: Path) -> list[str]:
    """The files that the folder's last run wrote."""
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        return [MANIFEST, *filter(_stays_inside, names)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _stays_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that is write-protected, or in which these names are not ours to replace."""
    with writing(folder):
        _require_free(folder, names)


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
    if (folder / READY).exists():
        return
    if taken := [name for name in names if os.path.lexists(folder / name) and name not in ours]:
        raise OutputError(
            Message(
                "{folder} holds {taken}, which geoproj did not write and will not replace. Choose "
                "another --out, or move them.",
                folder=folder,
                taken=listing(taken),
            )
        )


def _key(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]


def _lock(folder: Path) -> FileLock:
    return FileLock(Path(tempfile.gettempdir(), f"geoproj-{_key(Path.home() / _key(folder))}.lock"))


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Write into the folder given, with a manifest. Runs into one target take turns."""
    folder = target.resolve()
    with writing(target), _lock(folder):
        require_free(folder, [])
        folder.parent.mkdir(parents=True, exist_ok=True)
        _finish_move(folder)
        prefix = f"{STAGING}{_key(folder)}-"
        for abandoned in [*folder.glob(f"{prefix}*"), *folder.parent.glob(f"{prefix}*")]:
            shutil.rmtree(abandoned, ignore_errors=True)
        holder = folder.parent if _can_swap(folder) else folder
        staging = holder / f"{prefix}{secrets.token_hex(4)}"
        staging.mkdir()
        try:
            yield staging
            for name in files_in(staging):
                flush(staging / name)
            require_free(target, files_in(staging))
            _publish(staging, folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _others(folder: Path) -> list[Path]:
    """Return what the folder holds that its last run did not write."""
    ours = set(written_in(folder))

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
    is_fixed = Path.cwd().is_relative_to(folder) or os.path.ismount(folder)
    if is_fixed or is_protected(folder.parent):
        return False
    # The user's files can be linked into the new folder, but their folders cannot.
    return not any(path.is_dir() for path in _others(folder))


def _publish(staging: Path, folder: Path) -> None:
    if not folder.exists():
        staging.rename(folder)
    elif staging.parent == folder or not _swapped(staging, folder):
        staging.rename(folder / READY)
        _finish_move(folder)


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
                    path.rename(folder / path.name)
            return True
    for link in linked:
        link.unlink()
    return False


def finish_interrupted(folder: Path) -> None:
    """Finish moving the files of a run that was stopped while it moved them."""
    if (folder / READY).exists():
        with writing(folder), _lock(folder.resolve()):
            _finish_move(folder)


def _finish_move(folder: Path) -> None:
    """Every step can be repeated. Old and new files never stand side by side."""
    ready = folder / READY
    if not ready.exists():
        return
    if (ready / MANIFEST).exists():
        for name in reversed(written_in(folder)):
            (folder / name).unlink(missing_ok=True)
            for emptied in list(Path(name).parents)[:-1]:
                with suppress(OSError):
                    (folder / emptied).rmdir()
        for name in sorted(files_in(ready), key=lambda name: name == MANIFEST):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (ready / name).replace(folder / name)
    shutil.rmtree(ready)
