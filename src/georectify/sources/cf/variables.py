"""Variables as CF sees them, whichever library holds their values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from georectify.sampling import Array

Attributes = Mapping[str, Any]
Index = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable:
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: Attributes
    read: Callable[[Index], Array]  # the values as they are held, with an entry for each dimension
    encoding: Attributes = field(default_factory=dict)  # what xarray has already undone
    is_lazy: bool = False

    def text(self, key: str) -> str:
        return str(self.attrs.get(key, self.encoding.get(key, ""))).strip()

    def whole(self) -> Array:
        return self.read((slice(None),) * len(self.dims))


@dataclass(frozen=True, eq=False)
class Field:
    """A variable of data, with everything around it that may describe it."""

    name: str  # for messages
    variable: Variable
    others: Sequence[Variable]  # the nearest first
    listed: frozenset[str]  # the names of those that are declared to be coordinates
    attrs: Attributes  # of the whole dataset

    def find(self, name: str) -> Variable | None:
        """A name may be a path through groups."""
        wanted = "/" + name.lstrip("./")
        return next((each for each in self.others if f"/{each.name}".endswith(wanted)), None)


def as_numbers(value: Any) -> Array:
    """An attribute's numbers, in their own type. Some files hold them as text."""
    if isinstance(value, str):
        for kind in (np.int64, np.float64):
            with suppress(ValueError, OverflowError):
                return np.array(value.replace(",", " ").split(), kind)
    found = np.ravel(value)
    return found if found.dtype.kind in "biufc" else np.empty(0)
