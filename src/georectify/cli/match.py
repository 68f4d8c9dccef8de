"""georectify match"""

from typing import Any

import click

from georectify.cli.messages import print_result
from georectify.cli.parameters import command
from georectify.cli.summaries import accuracy_lines
from georectify.options import FIT_OPTIONS, WarpOptions
from georectify.pipeline.running.fit_only import write_tie_points


@command({*FIT_OPTIONS, "overwrite"} - {"reference", "align_bands"})
@click.argument("source", type=click.Path(readable=False))
@click.argument("reference", type=click.Path(readable=False))
@click.argument("points", type=click.Path(readable=False))
def match(
    source: str, points: str, as_json: bool = False, quiet: bool = False, **options: Any
) -> None:
    """Find tie points against a reference image.

    They are written as a QGIS .points file, in the source's map units if it has a geotransform.
    Review them in QGIS's Georeferencer, and pass them back with --gcps and --gcp-units map.
    """
    result = write_tie_points(source, points, WarpOptions(**options))
    print_result(result, [f"Wrote {points}", *accuracy_lines(result.accuracy)], as_json, quiet)
