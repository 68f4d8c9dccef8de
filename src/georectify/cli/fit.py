"""georectify fit"""

from typing import Any

import click

from georectify.cli.messages import print_json, print_warnings
from georectify.cli.parameters import command
from georectify.cli.summaries import accuracy_lines, print_points
from georectify.control.accuracy import check_rmse
from georectify.options import FIT_OPTIONS, WarpOptions
from georectify.pipeline.running.fit_only import fit_only


@command(FIT_OPTIONS)
@click.argument("path", metavar="SOURCE", type=click.Path(readable=False))
def fit(path: str, as_json: bool = False, quiet: bool = False, **options: Any) -> None:
    """Fit control points and print the accuracy. No image is written."""
    checked = WarpOptions(**options)
    # The limit is checked last, since the table is what explains a failure.
    result = fit_only(path, checked.model_copy(update={"max_rmse": None}))
    assert result.accuracy
    if as_json:
        print_json(result.to_dict())
    elif not quiet:
        print_points(result.accuracy)
        click.echo("\n" + "\n".join(accuracy_lines(result.accuracy)))
    if not quiet:
        print_warnings(result.warnings)
    check_rmse(result.accuracy, checked.max_rmse, checked.gcps or path)
