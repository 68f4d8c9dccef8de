"""The tags in which GDAL lists the dimensions, such as time, that a cube's bands run along.

Readers label bands by these lists, and can do so along one dimension only.
"""

import math
from collections.abc import Sequence

from georectify.sources.scene import Tags

_PREFIX = "NETCDF_DIM_"
_NAMES = "NETCDF_DIM_EXTRA"
_DOUBLE = "6"  # netCDF's code for the type


def cut_dimension_tags(tags: Tags, numbers: Sequence[int], count: int) -> Tags:
    """A dataset's tags, with lists that fit the bands of these numbers out of `count`, or none."""
    items = tags.get("", {})
    if not any(map(_is_list, items)):
        return tags
    labels = _labels(items, numbers, count)
    varying = [name for name, values in labels.items() if len(set(values)) > 1]
    candidates = varying or list(labels)[:1]
    kept = _without_lists(items)
    if len(candidates) == 1:
        kept |= _lists(candidates[0], labels[candidates[0]], items)
    return {domain: each for domain, each in (tags | {"": kept}).items() if each}


def listed(text: str) -> list[str]:
    """The items of "{a, b}", "[a b]" or a lone value."""
    return text.strip("{}[]() ").replace(",", " ").split()


def _labels(items: dict[str, str], numbers: Sequence[int], count: int) -> dict[str, list[str]]:
    """Where each chosen band lies along each dimension. The last one varies fastest."""
    names = listed(items.get(_NAMES, ""))
    axes = {name: listed(items.get(f"{_PREFIX}{name}_VALUES", "")) for name in names}
    if math.prod(map(len, axes.values())) != count:
        return {}
    labels, stride = {}, count
    for name, values in axes.items():
        stride //= len(values)
        labels[name] = [values[(number - 1) // stride % len(values)] for number in numbers]
    return labels


def _lists(name: str, values: list[str], old: dict[str, str]) -> dict[str, str]:
    type_code = (listed(old.get(f"{_PREFIX}{name}_DEF", "")) or [_DOUBLE])[-1]
    return {
        _NAMES: f"{{{name}}}",
        f"{_PREFIX}{name}_DEF": f"{{{len(values)},{type_code}}}",
        f"{_PREFIX}{name}_VALUES": values[0] if len(values) == 1 else f"{{{','.join(values)}}}",
    }


def _is_list(key: str) -> bool:
    return key == _NAMES or (key.startswith(_PREFIX) and key.endswith(("_DEF", "_VALUES")))


def _without_lists(items: dict[str, str]) -> dict[str, str]:
    return {key: text for key, text in items.items() if not _is_list(key)}
