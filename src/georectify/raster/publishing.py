"""Putting an output in place whole, or not at all."""

from __future__ import annotations

import glob
import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from georectify.errors import GeorectifyError
from georectify.raster.opening import reason

# GDAL would lay these over a new file of the same name.
_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.aux.xml", ".msk.ovr", ".aux")
_WORLD_FILES = (".tfw", ".tifw", ".tiffw")


def check_output(output: Path, inputs: Iterable[str], overwrite: bool) -> None:
    """Refuse an output that would destroy something."""
    replaced = {file_identity(path) for path in (output, *_sidecars(output.resolve()))} - {None}
    for name in inputs if replaced else ():
        if file_identity(Path(name)) in replaced:
            raise GeorectifyError(
                f"{output}: writing it would replace the input {name}. Choose another output."
            )
    if file_identity(output) is None:
        return
    if not output.is_file():
        kind = "a folder" if output.is_dir() else "not an ordinary file"
        raise GeorectifyError(f"{output}: it is {kind}. Give the name of the file to write.")
    if not overwrite:
        raise _exists(output)


def file_identity(path: Path) -> tuple[int, int] | None:
    """Equal for all names and links of one file; None if there is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _exists(output: Path) -> GeorectifyError:
    return GeorectifyError(f"{output}: it already exists. Give overwrite to replace it.")


def _sidecars(output: Path) -> list[Path]:
    named = [output.with_name(output.name + ending) for ending in _SIDECARS]
    # Without an older output, a world file of this stem belongs to another image.
    return named + [output.with_suffix(ending) for ending in _WORLD_FILES if file_identity(output)]


@contextmanager
def published(output: Path, overwrite: bool) -> Iterator[Path]:
    """A temporary path beside `output`, which replaces it if the block ends without an error.

    Other files whose names start with the temporary one's are removed in either case.
    """
    target = output.resolve()  # a link stays a link
    owner = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:12]
    temporary = target.with_name(f".georectify-{owner}-{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        yield temporary
        if target.exists() and not overwrite:
            raise _exists(output)
        _replace(temporary, target)
    except OSError as error:
        raise cannot_write(output, reason(error)) from error
    finally:
        with suppress(OSError):
            for litter in target.parent.glob(glob.escape(temporary.name) + "*"):
                litter.unlink()


def cannot_write(output: Path, cause: str) -> GeorectifyError:
    return GeorectifyError(
        f"{output}: cannot be written ({cause}). Check the folder's permissions and free space."
    )


def _replace(temporary: Path, target: Path) -> None:
    stale = _sidecars(target)
    temporary.replace(target)
    for sidecar in stale:
        if file_identity(sidecar):
            sidecar.unlink()
    # GDAL keeps in this file what a TIFF has no place for, such as an unusual CRS.
    extras = temporary.with_name(temporary.name + ".aux.xml")
    if extras.exists():
        extras.replace(target.with_name(target.name + ".aux.xml"))
