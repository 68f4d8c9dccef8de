"""How the machine is used. These change no pixel."""

from georectify.options import values
from georectify.options.base import OptionModel
from georectify.options.fields import Field


class ThreadOptions(OptionModel):
    """Run"""

    threads: values.Count | None = Field(
        default=None,
        le=1024,
        description="How many threads work. By default one for each usable core.",
    )
    tile_size: values.Count | None = Field(
        default=None,
        description="The side of the output tile that a thread renders at once. By default it is "
        "chosen to fit `memory`.",
    )
    force: bool = Field(default=False, description="Lift the limits on the output's size.")


class RunOptions(ThreadOptions):
    """Run"""

    memory: values.Memory = Field(
        default="512MB", validate_default=True, description="The most memory to spend on pixels."
    )
    scheduler: values.Scheduler | None = Field(
        default=None,
        description="Run on Dask: `local` for a cluster on this machine, or the address of a "
        "scheduler whose workers see the same files.",
    )
    dry_run: bool = Field(
        default=False, description="Check the job and show its grid, but write nothing."
    )
