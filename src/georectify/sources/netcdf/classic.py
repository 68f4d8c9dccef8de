"""The classic netCDF formats, in which a header says where each variable's bytes are.

The netCDF library reads zeros past the end of a cut-off file. SciPy's reader keeps the whole file
mapped, and does not say where a variable lies.
"""

import math
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from georectify.sampling import Array
from georectify.sources.cf.variables import Attributes, Index, Variable

_MAGIC = b"CDF"
_TYPES = dict(enumerate(("i1", "S1", "i2", "i4", "f4", "f8"), start=1))


@dataclass(frozen=True)
class _Place:
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    start: int
    strides: tuple[int, ...]

    @property
    def end(self) -> int:
        last = sum(
            (length - 1) * step for length, step in zip(self.shape, self.strides, strict=True)
        )
        return self.start + last + self.dtype.itemsize if all(self.shape) else 0


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, os.fstat(file.fileno()).st_size
        self._offset_bytes = 4 if self._take(4)[3] == 1 else 8
        self.records = self._number()
        # While a file is streamed, its length alone tells how many records it has.
        self.is_streamed = self.records == 2**32 - 1
        self.dims = [(self._name(), self._number()) for _ in self._items()]
        self.attrs = self._attributes()
        self.variables = [self._variable() for _ in self._items()]

    def _take(self, count: int) -> bytes:
        """Everything is padded to four bytes."""
        if self._file.tell() + count > self.size:
            raise ValueError("its header is cut off")
        return self._file.read(count + -count % 4)[:count]

    def _number(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size))

    def _items(self) -> range:
        self._take(4)  # the kind of list
        return range(self._number())

    def _name(self) -> str:
        return self._take(self._number()).decode(errors="replace")

    def _type(self) -> np.dtype[Any]:
        return np.dtype(">" + _TYPES[self._number()])

    def _attributes(self) -> Attributes:
        attrs: dict[str, Any] = {}
        for _ in self._items():
            name, dtype = self._name(), self._type()
            data = self._take(self._number() * dtype.itemsize)
            is_text = dtype.kind == "S"
            attrs[name] = (
                data.rstrip(b"\0").decode(errors="replace")
                if is_text
                else np.frombuffer(data, dtype)
            )
        return attrs

    def _variable(self) -> tuple[str, list[tuple[str, int]], Attributes, np.dtype[Any], int]:
        name, dims = self._name(), [self.dims[self._number()] for _ in range(self._number())]
        attrs, dtype = self._attributes(), self._type()
        self._number()  # its size, which overflows for a large one
        return name, dims, attrs, dtype, self._number(self._offset_bytes)


def classic_length(path: str) -> int:
    """The fewest bytes that the file can have; 0 if it is in another format."""
    with Path(path).open("rb") as file:
        if file.read(len(_MAGIC)) != _MAGIC:
            return 0
        file.seek(0)
        header = _Header(file)
        return max([file.tell(), *(place.end for place in _places(header))])


def read_classic(path: str) -> tuple[list[Variable], Attributes]:
    with Path(path).open("rb") as file:
        header = _Header(file)
    places = _places(header)
    variables = [
        Variable(
            name=name,
            dims=tuple(dim for dim, _ in dims),
            shape=place.shape,
            dtype=place.dtype,
            attrs=attrs,
            read=partial(_read, path, place),
        )
        for (name, dims, attrs, _, _), place in zip(header.variables, places, strict=True)
    ]
    return variables, header.attrs


def _places(header: _Header) -> list[_Place]:
    """Variables whose first length is 0 grow, and take turns: one record of each, then the next."""
    rows = [([n for _, n in dims], dtype, start) for _, dims, _, dtype, start in header.variables]
    growing = [
        (math.prod(n[1:]) * dtype.itemsize, start) for n, dtype, start in rows if n[:1] == [0]
    ]
    record = sum(size + -size % 4 * (len(growing) > 1) for size, _ in growing)
    records = (
        (header.size - growing[0][1]) // record if header.is_streamed and record else header.records
    )
    places = []
    for shape, dtype, start in rows:
        strides = [math.prod(shape[k + 1 :]) * dtype.itemsize for k in range(len(shape))]
        if shape[:1] == [0]:
            shape[0], strides[0] = records, record
        places.append(_Place(dtype, tuple(shape), start, tuple(strides)))
    return places


def _read(path: str, place: _Place, index: Index) -> Array:
    """The file is mapped only for this moment, so that it never counts as memory in use."""
    if not place.end:
        return np.empty(place.shape, place.dtype)[index]
    mapped = np.memmap(path, np.uint8, "r", place.start, place.end - place.start)
    whole = np.ndarray(place.shape, place.dtype, mapped, strides=place.strides)
    return np.array(whole[index], place.dtype.newbyteorder("="))
