"""`completion`, and completing terms as they are typed."""

from contextlib import suppress

import click

from ...overlay.errors import TaxonetError
from ..client import Client
from ..homes import home_path


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(context: click.Context, shell: str) -> None:
    """Print the script that completes commands, flags and terms in a shell.

    \b
    Examples:
      eval "$(taxonet completion bash)"
      taxonet completion fish > ~/.config/fish/completions/taxonet.fish
    """
    from click.shell_completion import get_completion_class

    kind = get_completion_class(shell)
    assert kind is not None
    click.echo(kind(context.find_root().command, {}, "taxonet", "_TAXONET_COMPLETE").source())


def complete_term(context: click.Context, _: click.Parameter, typed: str) -> list[str]:
    """Only from a running node: loading the source would take too long for a key press."""
    with suppress(TaxonetError):
        client = Client(home_path(context.find_root().params["home"]))
        listed = client.call("GET", "terms", {"q": typed, "limit": 200})["terms"]
        # A shell inserts a completion as it is, so one that it would interpret is left out.
        ids = (term["id"] for term in listed if term["id"].startswith(typed))
        return [term for term in ids if all(c.isalnum() or c in "_:./-" for c in term)]
    return []
