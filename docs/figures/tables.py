"""The measurements, as Markdown for docs/kernels.md."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import rasterio

from docs.figures import chirp, convergence, side_effects
from docs.figures.interpolators import COMPARED, GDAL, KERNELS, largest, rms

Columns = Mapping[str, Callable[[str], str]]  # a heading, and the cell for an interpolator

_ACCURACY: Columns = {
    "RMS": lambda name: f"{rms(chirp.errors(name)):.6f}",
    "Largest": lambda name: f"{largest(chirp.errors(name)):.6f}",
    "Largest inside": lambda name: f"{largest(chirp.interior_errors(name)):.6f}",
    "Order": lambda name: f"{convergence.order(name):.2f}",
}
_SIDE_EFFECTS: Columns = {
    "Noise inside": lambda name: f"{side_effects.noise_gain_inside(name):.2f}",
    "Noise at an edge": lambda name: f"{side_effects.noise_gain_at_edge(name):.2f}",
    "Rough edge (DN)": lambda name: f"{side_effects.rough_error_at_edge(name):.1f}",
    "Overshoot": lambda name: f"{side_effects.overshoot(name):.1%}",
}
_OPTIONS: Columns = {
    "Replicate: noise at an edge, rough edge": lambda name: (
        f"{side_effects.noise_gain_at_edge(name, 'replicate'):.2f}, "
        f"{side_effects.rough_error_at_edge(name, 'replicate'):.1f}"
    ),
    "Border voided (px)": lambda name: f"{side_effects.voided_border(name):g}",
    "Ramp shift (px)": lambda name: f"{side_effects.ramp_shift(name):.3f}",
    "Shrunk: inside, at the border": lambda name: "{:.3f}, {:.3f}".format(
        *side_effects.shrunk_ramp_shifts(name)
    ),
}
_OUTER_HALF_PIXEL: Columns = {
    "Order with the outer half pixel": lambda name: f"{convergence.order(name, True):.2f}",
    "Noise there": lambda name: f"{side_effects.noise_gain_in_outer_half_pixel(name):.2f}",
}


def report() -> str:
    return "\n\n".join(
        [
            f"GDAL {rasterio.__gdal_version__}",
            _table(_ACCURACY, (*KERNELS, "average", "mode", GDAL)),
            _table(_SIDE_EFFECTS, COMPARED),
            _table(_OPTIONS, KERNELS),
            _table(_OUTER_HALF_PIXEL, ("cubic", "cubic6", GDAL)),
        ]
    )


def _table(columns: Columns, names: Sequence[str]) -> str:
    rows = [["Kernel", *columns], ["---", *["---:"] * len(columns)]]
    for name in names:
        label = name if name == GDAL else f"`{name}`"
        rows.append([label, *(cell(name) for cell in columns.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
