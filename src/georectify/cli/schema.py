"""georectify schema"""

from __future__ import annotations

import click

from georectify.batch.schema import job_file_schema
from georectify.cli.messages import print_json


@click.command()
def schema() -> None:
    """Print the JSON Schema of the job file, for an editor to complete and check it."""
    print_json(job_file_schema())
