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
from geoproj.files import STAGING, flush, is_protected, require_writable, whole_file, writing

__all__ = ["whole_file"]

MANIFEST = "run.json"
READY = ".geoproj-ready"
_CURRENT_DIRECTORY, _EXCHANGE = -100, 2  # AT_FDCWD and RENAME_EXCHANGE, from renameat2(2)


def files_in(folder: Path) -> list[str]:
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )


def written_in(folder: Path) -> list[str]:
    """The files that the folder's last run wrote."""
    try:
        names = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["files"]
        return [
            MANIFEST,
            *(
                name
                for name in names
                if not Path(name).is_absolute() and ".." not in Path(name).parts
            ),
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def require_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder that is write-protected, or in which these names are not ours to replace."""
    with writing(folder):
        _require_free(folder, names)


def _require_free(folder: Path, names: Iterable[str]) -> None:
    if blocking := [
        path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()
    ]:
        raise OutputError(
            f"{blocking[0]} is a file, and results need a folder. Choose another --out."
        )
    ours = set(written_in(folder))
    replaced = [folder / name for name in sorted(ours) if (folder / name).exists()]
    holders = {folder / above for name in ours for above in Path(name).parents}
    require_writable([folder, *sorted(holders), *replaced])
    if (folder / READY).exists():
        return
    if taken := [name for name in names if os.path.lexists(folder / name) and name not in ours]:
        raise OutputError(
            f"{folder} holds {listing(taken)}, which geoproj did not write and will not replace. "
            "Choose another --out, or move them."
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
        staging = (
            folder.parent if _can_swap(folder) else folder
        ) / f"{prefix}{secrets.token_hex(4)}"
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
    ours = set(written_in(folder))
    return [
        path
        for path in folder.iterdir()
        if path.name not in ours
        and not (
            path.name == "scenarios" and {f"scenarios/{name}" for name in files_in(path)} <= ours
        )
    ]


def _can_swap(folder: Path) -> bool:
    return not folder.exists() or (
        not Path.cwd().is_relative_to(folder)
        and not os.path.ismount(folder)
        and not is_protected(folder.parent)
        and not any(path.is_dir() for path in _others(folder))
    )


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
        if (
            swap(_CURRENT_DIRECTORY, bytes(staging), _CURRENT_DIRECTORY, bytes(folder), _EXCHANGE)
            == 0
        ):
            for late in (path for path in _others(staging) if path not in linked):
                late.rename(folder / late.name)
            return True
    for link in linked:
        link.unlink()
    return False


def finish_interrupted(folder: Path) -> None:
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
