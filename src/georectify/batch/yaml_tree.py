"""YAML as a tree that remembers its lines.

Scalars stay text, as on the command line, and the options decide what they mean. YAML's own
guesses would make `no` false, `010` eight and `1e-5` a string. No tag is ever constructed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from georectify.batch.mistakes import Mistakes, Place
from georectify.errors import one_line

MOST_VALUES = 1_000_000  # with every alias written out
_DEEPEST = 12
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = [
    None,
    "!",
    *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")),
]
_BACKSLASH = "in double quotes a backslash starts an escape. Use single quotes, or forward slashes."


@dataclass(frozen=True)
class Node:
    value: str | list[Node] | dict[str, Node] | None
    place: Place  # for a mapping's value, that of its key
    size: int = 1

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


class _UnreadableError(Exception):
    """Arguments: a place and a message."""


def parse_yaml(text: str, file: str, mistakes: Mistakes) -> Node | None:
    """None if it cannot be read at all."""
    try:
        return _Builder(text, file, mistakes).document()
    except _UnreadableError as error:
        mistakes.add(error.args[0], None, error.args[1])
    except yaml.MarkedYAMLError as error:
        # An unclosed quote or bracket is only noticed further down.
        unclosed = any(word in str(error.context) for word in ("flow", "quoted", "simple key"))
        mark = error.context_mark if unclosed else error.problem_mark
        line = mark.line if mark else 0
        mistakes.add(Place(file, line + 1), None, _explained(error, [*text.split("\n"), ""][line]))
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        mistakes.add(Place(file, line), None, "there is a control character here. Remove it.")
    return None


def _explained(error: yaml.MarkedYAMLError, line: str) -> str:
    value = line.partition(": ")[2].strip() or line.strip().removeprefix("- ")
    if "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
        return _BACKSLASH
    if "\t" in line[: len(line) - len(line.lstrip())]:
        return "YAML does not allow tabs for indenting. Use spaces."
    if "alias" in str(error.context) or value[:1] in tuple("{[*@%`") or "{stem}" in line:
        remedy = "Check its brackets, and put a path with { [ or * in single quotes."
    else:
        remedy = "Check the indenting, and that each colon has a space after it."
    return f"it is not valid YAML ({one_line(error.problem)}). {remedy}"


class _Builder:
    def __init__(self, text: str, file: str, mistakes: Mistakes) -> None:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        self._events: Iterator[Any] = iter(yaml.parse(text, loader))
        self._file, self._mistakes = file, mistakes
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        documents = [self._node(next(self._events), 0) for _ in starts]
        filled = [node for node in documents if node.value is not None]
        if len(filled) > 1:
            raise _UnreadableError(
                filled[1].place, "a second document starts here. Remove the --- above."
            )
        return filled[0] if filled else Node(None, Place(self._file, 1))

    def _node(self, event: Any, depth: int) -> Node:
        place = Place(self._file, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                alias = one_line(event.anchor, 40)
                raise _UnreadableError(
                    place, f"no alias *{alias} is defined. Put a glob in quotes."
                )
            return self._anchors[event.anchor]
        if event.tag not in _PLAIN_TAGS:
            raise _UnreadableError(
                place, f"tags such as {one_line(event.tag, 60)} are not allowed."
            )
        if depth > _DEEPEST:
            raise _UnreadableError(place, f"values are nested deeper than the limit of {_DEEPEST}.")
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event, place)
        else:
            node = self._collection(isinstance(event, yaml.MappingStartEvent), place, depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _scalar(self, event: Any, place: Place) -> Node:
        # In "raw\\new.tif", the start of the file's name has become a line break.
        if event.style == '"' and not event.value.isprintable() and "[" not in event.value:
            self._mistakes.add(place, None, _BACKSLASH)
        return Node(None if not event.style and event.value in _NULLS else event.value, place)

    def _collection(self, is_mapping: bool, place: Place, depth: int) -> Node:
        items, size = [], 1
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            items.append(self._node(event, depth + 1))
            size += items[-1].size
            if size > MOST_VALUES:
                message = (
                    f"with aliases written out, it passes the limit of {MOST_VALUES:,} values."
                )
                raise _UnreadableError(place, message)
        return Node(self._mapping(items) if is_mapping else items, place, size)

    def _mapping(self, items: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, node in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                self._mistakes.add(
                    key.place, None, "a key must be a word. Put a path with { in quotes."
                )
            elif (name := _normalised(key.value)) == "<<":
                merged = self._merged(node, key.place) | merged
            elif name in own:
                message = f"it is given twice, first on line {own[name].place.line}. Remove one."
                self._mistakes.add(key.place, one_line(key.value, 60), message)
            else:
                own[name] = Node(node.value, key.place, node.size)
        return merged | own

    def _merged(self, node: Node, place: Place) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for each in node.value if isinstance(node.value, list) else [node]:
            if isinstance(each.value, dict):
                merged = each.value | merged
            else:
                self._mistakes.add(place, "<<", "only keys and values can be merged.")
        return merged


def _normalised(key: str) -> str:
    return key.strip().lower().lstrip("-").replace("-", "_").replace(" ", "_")
