"""The `taxonet` command: finds the subcommand and turns failures into one clear line."""

import importlib
import io
import keyword
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from ..overlay.errors import TaxonetError
from .homes import home_path
from .output import complain

# Each has its module in `commands`. Only the one that runs is imported, to start quickly.
_COMMANDS = (
    "init",
    "id",
    "rename",
    "peer",
    "import",
    "harvest",
    "imports",
    "export",
    "tag",
    "untag",
    "rule",
    "term",
    "share",
    "unshare",
    "providers",
    "run",
    "stop",
    "search",
    "query",
    "describe",
    "explain",
    "suggest",
    "terms",
    "check",
    "ui",
    "status",
    "cache",
    "invite",
    "doctor",
    "backup",
    "restore",
    "demo",
    "completion",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = f"{cmd_name}_" if keyword.iskeyword(cmd_name) else cmd_name
        module = importlib.import_module(f".commands.{name}", __package__)
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _hints():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        with _hints():
            return super().invoke(ctx)


@contextmanager
def _hints() -> Iterator[None]:
    """Adds advice to click's words for the commonest slips."""
    try:
        yield
    except click.NoSuchOption as error:
        if error.option_name == "--home":
            raise click.UsageError("--home goes before the command", error.ctx) from None
        if error.option_name == "--json" and error.ctx and not error.ctx.parent:
            raise click.UsageError("--json goes after the command", error.ctx) from None
        raise
    except click.UsageError as error:
        from difflib import get_close_matches

        hint = ""
        if "unexpected extra argument" in error.message:
            hint = ". Put a whole query or rule in 'quotes'"
        elif error.message.startswith("No such command") and "mean" not in error.format_message():
            matches = get_close_matches(error.message.split()[3].strip("'."), _COMMANDS, 1)
            hint = f" Did you mean '{matches[0]}'?" if matches else ""
        if hint:
            raise click.UsageError(error.message + hint, error.ctx) from None
        raise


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
      taxonet search golden eagle
      taxonet query 'Bird AND NOT Penguin'

    Exit status: 0 done and complete, 1 error, 2 usage, 3 answered but incomplete.
    """
    context.obj = home_path(home)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a catalogue's script
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        taxonet(prog_name="taxonet")
    except TaxonetError as error:
        complain(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        complain(f"error: {place}{error.strerror or error}")
        sys.exit(1)
