"""Printing a call's value, or its error, with its warnings."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import georectify
from comparison.digests import digest


def show(label: str, function: Callable[..., object], *arguments: Any, **options: Any) -> None:
    # Caught, since Python would print the path of the code that warned.
    with warnings.catch_warnings(record=True, action="always") as caught:
        print(f"{label}: {_described(function(*arguments, **options))}")
    for warning in caught:
        if warning.category is georectify.GeorectifyWarning:
            print(f"{label} warned in {Path(warning.filename).name}: {warning.message}")


def show_error(
    label: str, function: Callable[..., object], *arguments: Any, **options: Any
) -> None:
    try:
        function(*arguments, **options)
    except georectify.GeorectifyError as error:
        print(f"{label} raised {type(error).__name__}: {error}")
    else:
        raise SystemExit(f"{label} raised nothing")


def _described(value: object) -> str:
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value)
        return f"{digest(value.data)}, mask {digest(mask)}, fill {value.fill_value}"
    return digest(value) if isinstance(value, np.ndarray) else str(value)
