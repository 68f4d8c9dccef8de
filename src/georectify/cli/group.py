"""The commands, under one name."""

from importlib import import_module

import click

from georectify.cli.messages import ShortUsageError, reporting_errors
from georectify.errors import suggestion
from georectify.raster.opening import library_versions
from georectify.sampling import backend_name
from georectify.version import __version__

_COMMANDS = ("warp", "run", "fit", "match", "info", "schema")


class _Commands(click.Group):
    """Imports only the command that is used, each from the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            if ctx.resilient_parsing:
                return None
            advice = suggestion(cmd_name, _COMMANDS) or f" Use one of {', '.join(_COMMANDS)}."
            raise ShortUsageError(f"There is no command {cmd_name!r}.{advice}")
        command: click.Command = getattr(import_module(f"georectify.cli.{cmd_name}"), cmd_name)
        return command


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        with reporting_errors(verbose=False):
            click.echo(f"georectify {__version__}, backend {backend_name()}, {library_versions()}")
        context.exit()


@click.group("georectify", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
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
