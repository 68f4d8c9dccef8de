"""Errors and warnings. A message names the file or option, the cause and the remedy."""

import difflib
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_SECRETS = [
    re.compile(r"(://)[^/\s]*@"),
    re.compile(r"((?:://|/vsi\w+)[^?\s]*)\?\S*"),  # a signed query
    re.compile(r"()\s(?:password|pwd)=(?:'[^']*'|\S*)", re.I),  # of a database
]


def without_credentials(text: str) -> str:
    for secret in _SECRETS:
        text = secret.sub(r"\1", text)
    return text


class GeorectifyError(Exception):
    """A job could not be done."""

    def __str__(self) -> str:
        return without_credentials(super().__str__())


class OptionError(GeorectifyError, ValueError):
    """An option is unknown, malformed or contradicts another."""


class GeorectifyWarning(UserWarning):
    """A job was done, but its result deserves a look."""


class StoppedError(Exception):
    """A job was told to stop, and is tidying up."""


_filters_lock = threading.RLock()


@contextmanager
def silenced(category: type[Warning]) -> Iterator[None]:
    """Hide a library's warning about something that we report in our own words."""
    # The filters are shared by all threads, and overlapping changes would be restored wrongly.
    with _filters_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def emit(messages: Iterable[str]) -> None:
    """Raise warnings at the line that called a public function."""
    for message in messages:
        warnings.warn(message, GeorectifyWarning, stacklevel=3)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or nothing if none is close."""
    close = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f" Did you mean {close[0]}?" if close else ""


def quoted(value: object, longest: int = 60) -> str:
    """A user's value in quotes, with every character that could be its fault left visible."""
    text = str(value)
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def one_line(text: object, longest: int = 200) -> str:
    """Somebody else's text, fit to stand inside a message."""
    line = " ".join(str(text).split()).rstrip(".")
    line = "".join(character if character.isprintable() else "?" for character in line)
    return line if len(line) <= longest else line[: longest - 3] + "..."


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    more = len(items) - most
    return separator.join(items[:most]) + (f" and {more:,} more" if more > 0 else "")


def describe_failure(error: Exception) -> str:
    if isinstance(error, GeorectifyError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Lower memory or threads."
    return (
        f"unexpected {type(error).__name__} ({one_line(error)}). "
        "Run again with --verbose, and report it."
    )
