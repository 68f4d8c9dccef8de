"""Errors, warnings and exit statuses."""

from __future__ import annotations

import json
import logging
import re
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from georectify.cli import INTERRUPTED
from georectify.errors import GeorectifyError, OptionError, describe_failure
from georectify.options import OptionMistakes, WarpOptions

FAILED, WRONG_USAGE = 1, 2
Reword = Callable[[str], str]
_OPTION = rf"\b(?:{'|'.join(WarpOptions.model_fields)})\b(?![-/]|\.\w)"
# A message starts with the option at fault, or names options in its remedy.
_NAMED = (
    rf"\b(?:combine: stack|geoid: none)\b|^{_OPTION}(?=: )"
    rf"|\b(?:[Gg]ive|Leave out|Check|raise|Lower|needs) (?!combine:){_OPTION}"
    rf"(?:(?:, | or | and )(?!geoid: ){_OPTION})*"
)


class ShortUsageError(click.ClickException):
    """Without the lines of usage that click's own prints."""

    exit_code = WRONG_USAGE


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def with_flags(message: str) -> str:
    """The options in a message as they are typed here, not as in Python or a job file."""

    def typed(phrase: re.Match[str]) -> str:
        return re.sub(_OPTION, lambda name: flag(name[0]), phrase[0]).replace(": ", " ")

    return re.sub(_NAMED, typed, message)


@contextmanager
def reporting_errors(verbose: bool, reworded: Reword = with_flags) -> Iterator[None]:
    """End the process with a short message and the right status if the block fails."""
    if verbose:
        logging.basicConfig(level=logging.WARNING, format="%(name)s: %(message)s")
    try:
        yield
    except KeyboardInterrupt:
        _leave("Interrupted.", INTERRUPTED, verbose)
    except OptionMistakes as error:
        lines = [f"Error: {_as_typed(name)}: {with_flags(text)}" for name, text in error.mistakes]
        _leave("\n".join(lines), WRONG_USAGE, verbose)
    except GeorectifyError as error:
        status = WRONG_USAGE if isinstance(error, OptionError) else FAILED
        _leave(f"Error: {reworded(str(error))}", status, verbose)
    except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
        raise
    except Exception as error:
        _leave(f"Error: {describe_failure(error)}", FAILED, verbose)


def _as_typed(option: str) -> str:
    return option.upper() if option in ("source", "output") else flag(option)


def _leave(message: str, status: int, verbose: bool) -> NoReturn:
    if verbose:
        traceback.print_exc()
    click.echo(message, err=True)
    raise SystemExit(status)


def print_warnings(warnings: Iterable[str], reworded: Reword = with_flags) -> None:
    for warning in warnings:
        click.echo(f"Warning: {reworded(warning)}", err=True)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))
