"""Rectify remote-sensing imagery with Keys' cubic convolution.

The names in `__all__` are the whole public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from georectify.errors import GeorectifyError, GeorectifyWarning, OptionError
from georectify.version import __version__

if TYPE_CHECKING:
    from georectify.arrays import interpolate, rectify_array
    from georectify.grid import Grid
    from georectify.job import Job, rectify
    from georectify.result import Result

__all__ = [
    "GeorectifyError",
    "GeorectifyWarning",
    "Grid",
    "Job",
    "OptionError",
    "Result",
    "__version__",
    "interpolate",
    "rectify",
    "rectify_array",
]

# Imported on first use, so that the command can set up its process before NumPy and GDAL load.
_HOMES = {
    "Grid": "grid",
    "Job": "job",
    "Result": "result",
    "interpolate": "arrays",
    "rectify": "job",
    "rectify_array": "arrays",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'georectify' has no attribute {name!r}")
        return getattr(import_module(f"georectify.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
