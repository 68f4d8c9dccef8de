"""The commands, under one name."""

from __future__ import annotations

import click

from georectify.cli.info import info
from georectify.cli.messages import reporting_errors
from georectify.cli.warp import warp
from georectify.raster.opening import library_versions
from georectify.sampling import backend_name
from georectify.version import __version__


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        with reporting_errors(verbose=False):
            click.echo(f"georectify {__version__}, backend {backend_name()}, {library_versions()}")
        context.exit()


@click.group(commands=[warp, info], context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the backend in use.",
)
def commands() -> None:
    """Rectify remote-sensing imagery with Keys' cubic convolution."""
