"""The `taxonet` command: finds the subcommand and turns failures into one clear line."""

import importlib
import sys

import click

from ..overlay.errors import TaxonetError
from .homes import home_path
from .output import complain

# Command -> its module in `commands`. Only the one that runs is imported, to start quickly.
_COMMANDS = {
    "init": "identity",
    "id": "identity",
    "peer": "peers",
    "import": "importing",
    "export": "exporting",
    "tag": "editing",
    "untag": "editing",
    "rule": "editing",
    "share": "editing",
    "unshare": "editing",
    "run": "run",
    "query": "query",
    "describe": "describe",
    "explain": "explain",
    "suggest": "suggest",
    "terms": "terms",
    "check": "terms",
    "ui": "ui",
    "status": "status",
    "cache": "status",
    "invite": "care",
    "doctor": "care",
    "backup": "care",
    "restore": "care",
    "demo": "demo",
    "completion": "completion",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f".commands.{_COMMANDS[cmd_name]}", __package__)
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--home",
    metavar="DIR",
    envvar="TAXONET_HOME",
    show_envvar=True,
    help="The folder with this node's key, settings and database.",
)
@click.version_option(package_name="taxonet")
@click.pass_context
def taxonet(context: click.Context, home: str | None) -> None:
    """Search across collections that use different vocabularies.

    \b
    Examples:
      taxonet demo
      taxonet init museum
      taxonet import birds.taxo specimens.csv
      taxonet run --bootstrap example.org:8468
      taxonet query 'Bird AND NOT Penguin'

    Exit status: 0 done and complete, 1 error, 2 usage, 3 answered but incomplete.
    """
    context.obj = home_path(home)


def main() -> None:
    try:
        taxonet(prog_name="taxonet")
    except TaxonetError as error:
        complain(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        complain(f"error: {place}{error.strerror or error}")
        sys.exit(1)
