"""netCDF-4, which is kept in HDF5."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from georectify.sampling import Array
from georectify.sources.cf.variables import Attributes, Index, Variable


class HdfFile:
    def __init__(self, path: str) -> None:
        # Through a Python file, HDF5 takes no lock, and shares nothing with the host's handles.
        with ExitStack() as stack:
            file = stack.enter_context(Path(path).open("rb"))
            self.root = stack.enter_context(
                h5netcdf.File(file, "r", phony_dims="sort", decode_vlen_strings=True)
            )
            self.close = stack.pop_all().close

    def read(self, name: str, index: Index) -> Array:
        return np.asarray(self.root[name][index])


def read_hdf(path: str) -> tuple[list[Variable], Attributes]:
    with closing(HdfFile(path)) as file:
        return [_described(path, each) for each in _variables(file.root)], _attributes(file.root)


def _variables(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for child in group.groups.values():
        yield from _variables(child)


def _described(path: str, variable: Any) -> Variable:
    return Variable(
        name=variable.name.lstrip("/"),
        dims=tuple(variable.dimensions),
        shape=tuple(variable.shape),
        dtype=np.dtype(variable.dtype),
        attrs=_attributes(variable),
        encoding={"chunksizes": variable.chunks},
        read=partial(_read, path, variable.name),
    )


def _attributes(owner: Any) -> Attributes:
    values = ((key, owner.attrs[key]) for key in owner.attrs)
    return {key: v.decode(errors="replace") if isinstance(v, bytes) else v for key, v in values}


def _read(path: str, name: str, index: Index) -> Array:
    with closing(HdfFile(path)) as file:
        return file.read(name, index)
