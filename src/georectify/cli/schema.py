"""georectify schema"""

import click

from georectify.batch.schema import job_file_schema
from georectify.cli.messages import print_json


@click.command()
def schema() -> None:
    """Print the JSON Schema of the job file.

    With it, an editor can complete and check job files.
    """
    print_json(job_file_schema())
