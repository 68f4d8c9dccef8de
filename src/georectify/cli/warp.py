"""georectify warp"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georectify.cli.messages import print_json, print_warnings
from georectify.cli.parameters import command
from georectify.cli.progress import progress_bars
from georectify.cli.summaries import result_line
from georectify.errors import OptionError, one_line
from georectify.options import JobOptions, WarpOptions
from georectify.pipeline.plan import Plan
from georectify.pipeline.run import Watcher, run_job

if TYPE_CHECKING:
    from rich.progress import Progress


@command(WarpOptions.model_fields)
@click.argument("paths", nargs=-1, metavar="SOURCE... OUTPUT", type=click.Path(readable=False))
def warp(
    paths: tuple[str, ...] = (), as_json: bool = False, quiet: bool = False, **options: Any
) -> None:
    """Rectify an image, a mosaic or a band stack into a GeoTIFF.

    \b
    Example:
      georectify warp scene.tif out.tif --crs EPSG:32633 --resolution 30
    """
    if len(paths) < 2:
        raise OptionError("warp needs a source and an output: georectify warp SOURCE... OUTPUT")
    job = JobOptions(source=paths[:-1], output=paths[-1], **options)
    with progress_bars(not quiet) as bars:
        result = run_job(job, _Bar(bars, Path(job.output).name) if bars else None)
    if not quiet:
        print_warnings(result.warnings)
    if as_json:
        print_json(result.to_dict())
    elif not quiet:
        click.echo(result_line(result))


class _Bar(Watcher):
    def __init__(self, bars: Progress, name: str) -> None:
        super().__init__()
        self._bars = bars
        self._task = bars.add_task(one_line(name, 40), total=None)

    def planned(self, plan: Plan) -> None:
        self._bars.update(self._task, total=plan.target.box.area)

    def advanced(self, pixels: int) -> None:
        self._bars.advance(self._task, pixels)
