"""From a job file to its entries: each one's keys, laid over the defaults."""

import re
from dataclasses import dataclass
from pathlib import Path

from georectify.batch.mistakes import Mistakes, Place
from georectify.batch.yaml_tree import Node, parse_yaml
from georectify.errors import GeorectifyError, OptionError, one_line
from georectify.options import JobOptions, option_suggestion
from georectify.text import read_text

VERSION = 1
MOST_BYTES = 16 << 20
_TOP_KEYS = ("version", "defaults", "jobs")
_JOB_KEYS = ("name", *JobOptions.model_fields)
# Text copied from a web page often has no-break spaces where YAML needs plain ones.
_SPACING = re.compile(r"(?m)(?:^|(?<=[:,-]))[ \xa0]*\xa0")


@dataclass(frozen=True)
class Entry:
    """One item under `jobs`. A glob can make many jobs of it."""

    keys: dict[str, Node]
    place: Place
    folder: Path  # that its paths are relative to
    guessed_encoding: bool

    def place_of(self, key: str) -> Place:
        return self.keys[key].place if key in self.keys else self.place


def read_entries(path: Path, mistakes: Mistakes) -> list[Entry]:
    try:
        text = read_text(path, MOST_BYTES)
    except GeorectifyError as error:
        raise OptionError(str(error)) from error
    root = parse_yaml(
        _SPACING.sub(lambda match: " " * len(match[0]), text.content), str(path), mistakes
    )
    if root is None:
        return []
    top = _keys(root, None, _TOP_KEYS, mistakes)
    _check_version(top.get("version"), mistakes)
    has_defaults = "defaults" in top and top["defaults"].value is not None
    defaults = _keys(top["defaults"], "defaults", _JOB_KEYS, mistakes) if has_defaults else {}
    jobs = top.get("jobs", Node(None, root.place))
    if not (isinstance(jobs.value, list) and jobs.value):
        mistakes.add(
            jobs.place, "jobs", "give a list of one or more jobs, each starting with `- `."
        )
        return []
    folder = path.absolute().parent.resolve()
    return [
        Entry(defaults | keys, job.place, folder, text.guessed)
        for job in jobs.value
        if (keys := _keys(job, "jobs", _JOB_KEYS, mistakes)) or job.value == {}
    ]


def _keys(
    node: Node, key: str | None, known: tuple[str, ...], mistakes: Mistakes
) -> dict[str, Node]:
    if not isinstance(node.value, dict):
        if key or node.value is not None:
            mistakes.add(node.place, key, f"give keys and values here, such as `{known[1]}: ...`.")
        return {}
    for name, child in node.value.items():
        if name not in known:
            misplaced = " It belongs under defaults, or in a job." if name in _JOB_KEYS else ""
            spaceless = " Put a space after its colon." if ":" in name else ""
            advice = misplaced or spaceless or option_suggestion(name, known)
            mistakes.add(child.place, one_line(name, 60), f"there is no such key here.{advice}")
    return {name: child for name, child in node.value.items() if name in known}


def _check_version(node: Node | None, mistakes: Mistakes) -> None:
    """A file without one is of the first version."""
    if node and node.value not in (str(VERSION), f"{VERSION}.0"):
        mistakes.add(
            node.place,
            "version",
            f"this georectify reads version {VERSION}, not {one_line(node.plain(), 20)}. "
            "Correct it, or upgrade.",
        )
