"""What differs between the two results of a case."""

from __future__ import annotations

from itertools import zip_longest
from pathlib import Path

from comparison.folders import files_in
from comparison.rasters import raster_facts
from comparison.running import steps_of
from comparison.times import without_times


def differences(old: Path, new: Path) -> list[str]:
    found = _differing(_printed(old), _printed(new))
    old_files, new_files = (set(files_in(result / "files")) for result in (old, new))
    found += [f"{path} is missing" for path in sorted(old_files - new_files)]
    found += [f"{path} is new" for path in sorted(new_files - old_files)]
    for path in sorted(old_files & new_files):
        facts = (_file_facts(result / "files" / path) for result in (old, new))
        found += [f"{path} {difference}" for difference in _differing(*facts)]
    return found


def _printed(result: Path) -> dict[str, str]:
    return {
        f"command {number} {name}": without_times(str(value))
        for number, step in enumerate(steps_of(result), start=1)
        for name, value in step.items()
    }


def _file_facts(path: Path) -> dict[str, str]:
    if path.suffix == ".tif":
        return raster_facts(path)
    # Reports and point files hold no times, so every byte counts.
    return {"text": path.read_bytes().decode(errors="surrogateescape")}


def _differing(old: dict[str, str], new: dict[str, str]) -> list[str]:
    return [
        f"{name}: {_first_change(old.get(name, '<absent>'), new.get(name, '<absent>'))}"
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def _first_change(old: str, new: str) -> str:
    pairs = enumerate(zip_longest(old, new))
    position = next((index for index, (before, after) in pairs if before != after), 0)
    excerpt = slice(max(position - 24, 0), position + 16)
    return f"{old[excerpt]!r} became {new[excerpt]!r}"
