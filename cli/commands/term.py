"""`term`."""

import click

from ...node.errors import TaxonetError
from ...node.home.home import Home
from ...node.home.partners import partners_mapping
from ...node.source import renaming
from ...node.source.changes import own_name
from ...node.source.terms import quote
from ..editing import editing
from ..output import complain, counted, json_option, report, safe
from .completion import complete_term


@click.group("term")
def term_command() -> None:
    """Rename, merge or remove one of this node's terms. `terms` finds them.

    \b
    Examples:
      taxonet term rename Slavry Slavery
      taxonet term remove Fowl --into Bird
    """


@term_command.command("rename")
@click.argument("term", shell_complete=complete_term)
@click.argument("new")
@json_option
@click.pass_obj
def rename(home: str, term: str, new: str, as_json: bool) -> None:
    """Change a term's id, or its label if you name it by that.

    The old name still leads to the term, so partners' mappings keep working.

    \b
    Example:
      taxonet term rename Bird "Flying bird"
    """
    with editing(home) as edit:
        done = renaming.rename_term(edit, term, new)
    old, new = quote(done["old"]), quote(done["new"])
    what = f"the label of {quote(done['term'])} from " if done["renamed"] == "label" else ""
    report(as_json, done, f"Renamed {what}{old} to {new}; {old} still leads to it")


@term_command.command("remove")
@click.argument("term", shell_complete=complete_term)
@click.option(
    "--into",
    metavar="TERM",
    shell_complete=complete_term,
    help="Give this term its objects and mappings, and redirect partners to it.",
)
@click.option("--force", is_flag=True, help="Drop its tags and mappings, and break partners'.")
@json_option
@click.pass_obj
def remove(home: str, term: str, into: str | None, force: bool, as_json: bool) -> None:
    """Remove a term. Its narrower terms stay beneath its broader ones.

    A term that has objects or mappings, ours or a partner's, needs --into or --force.

    \b
    Example:
      taxonet term remove Fowl --into Bird
    """
    if force and into is not None:
        raise click.UsageError("give either --into or --force")
    with editing(home) as edit:
        vocabulary = edit.vocabulary
        name = vocabulary.require(own_name(edit, term))
        partners = sorted(map(edit.peers.alias_of, partners_mapping(Home(home), vocabulary, name)))
        if partners and into is None and not force:
            raise TaxonetError(
                f"{quote(name)} is mapped by {', '.join(partners)}; keep their mappings working "
                "with --into TERM, or break them with --force"
            )
        done = renaming.remove_term(edit, term, into, force=force)
    contents = f"{counted(done['tags'], 'tag')} and {counted(done['rules'], 'rule')}"
    if done["into"] is None:
        line = f"Removed {quote(name)}, with {contents}"
        if partners:
            complain(safe(f"warning: its mappings on {', '.join(partners)} now find nothing"))
    else:
        line = f"Merged {quote(name)} into {quote(done['into'])}, with {contents}"
    report(as_json, {**done, "partners": partners}, line)
