"""Errors, warnings and exit statuses."""

from __future__ import annotations

import json
import logging
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from georectify.cli import INTERRUPTED
from georectify.errors import GeorectifyError, OptionError, describe_failure
from georectify.options import OptionMistakes

FAILED, WRONG_USAGE = 1, 2


class ShortUsageError(click.ClickException):
    """Without the lines of usage that click's own prints."""

    exit_code = WRONG_USAGE


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@contextmanager
def reporting_errors(verbose: bool) -> Iterator[None]:
    """End the process with a short message and the right status if the block fails."""
    if verbose:
        logging.basicConfig(level=logging.WARNING, format="%(name)s: %(message)s")
    try:
        yield
    except KeyboardInterrupt:
        _leave("Interrupted.", INTERRUPTED, verbose)
    except OptionMistakes as error:
        lines = [f"Error: {_as_typed(option)}: {message}" for option, message in error.mistakes]
        _leave("\n".join(lines), WRONG_USAGE, verbose)
    except GeorectifyError as error:
        _leave(
            f"Error: {error}", WRONG_USAGE if isinstance(error, OptionError) else FAILED, verbose
        )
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


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))
