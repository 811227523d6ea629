"""`imports`."""

import shlex
import time

import click

from ...node.errors import TaxonetError
from ...node.formats.imports import Import, find_import, list_imports, refresh_files, remove_import
from ...node.formats.options import as_flags
from ...node.home.home import Home
from ..editing import editing, tell_node
from ..import_reports import interval, progress_bar, show_outcome, show_report
from ..output import ago, complain, finish, json_option, report, safe, say_json, say_table


@click.group("imports")
def imports_command() -> None:
    """List, undo or repeat what was imported and harvested.

    \b
    Examples:
      taxonet imports list
      taxonet imports remove catalogue.csv
      taxonet imports refresh
    """


@imports_command.command("list")
@json_option
@click.pass_obj
def list_(home: str, as_json: bool) -> None:
    """List each file and repository, with what it gave and the options that it was read with.

    \b
    Example:
      taxonet imports list
    """
    with Home(home).store() as store, store.reading() as connection:
        imports = list_imports(connection)
    if as_json:
        say_json(imports)
    elif imports:
        headings = "Name", "Format", "Terms", "Rules", "Tags", "Records", "Read", "Options"
        say_table(headings, (_row(entry, imports) for entry in imports))
    else:
        complain("Nothing has been imported")
    for entry in imports:
        if (harvest := entry["harvest"]) and not harvest["complete"]:
            cause = harvest["error"] or "it is running, or was interrupted"
            complain(safe(f"warning: the harvest of {entry['name']} is unfinished: {cause}"))


def _row(entry: Import, imports: list[Import]) -> list[str]:
    flags = as_flags(entry["options"] or {})
    if harvest := entry["harvest"]:
        flags += ["--metadata-prefix", harvest["metadata_prefix"]]
        flags += ["--every", interval(harvest["every"])] if harvest["every"] else []
    is_unique = sum(other["name"] == entry["name"] for other in imports) == 1
    counts = entry["terms"], entry["rules"], entry["tags"], entry["records"]
    return [
        entry["name"] if is_unique else entry["path"],
        entry["format"],
        *(f"{count:,}" for count in counts),
        "" if entry["time"] is None else ago(time.time() - entry["time"]),
        "(not kept)" if entry["options"] is None else shlex.join(flags),
    ]


@imports_command.command("remove")
@click.argument("name")
@json_option
@click.pass_obj
def remove(home: str, name: str, as_json: bool) -> None:
    """Withdraw what one file or repository alone contributed.

    \b
    Example:
      taxonet imports remove catalogue.csv
    """
    with editing(home) as edit:
        path = remove_import(edit, name)
    report(as_json, {"removed": path}, f"Withdrew {path}")


@imports_command.command("refresh")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@json_option
@click.pass_obj
def refresh(home: str, names: tuple[str, ...], as_json: bool) -> None:
    """Read the files again, each with its own options, and harvest the changes. By default, all.

    \b
    Example:
      taxonet imports refresh
    """
    from ...node.formats.harvesting.harvester import Request, harvest
    from ...node.formats.harvesting.state import read_harvests

    own_id = Home(home).identity().id
    with progress_bar() as progress, editing(home) as edit:
        wanted = {find_import(edit.connection, name) for name in names}
        paths = [path for path in edit.origins() if path in wanted or not names]
        harvests = {n: h for n, h in read_harvests(edit.connection).items() if n in paths}
        files = [path for path in paths if path not in harvests]
        imported, left = refresh_files(edit, files, own_id, progress)
    for file in imported.files:
        show_report(file, as_json=as_json)
    outcomes = []
    for name, each in harvests.items():
        try:
            with Home(home).store() as store:
                outcome = harvest(store, Request.repeating(each))
        except TaxonetError as error:
            left[name] = str(error).removeprefix(f"{name}: ")
            continue
        outcomes.append(outcome.to_json())
        show_outcome(outcome, as_json=as_json)
        if outcome.error:
            left[name] = outcome.error
    tell_node(home)
    missing = [{"name": name, "reason": reason} for name, reason in left.items()]
    result = {**imported.to_json(), "harvests": outcomes, "complete": not left, "missing": missing}
    if as_json:
        say_json(result)
    elif not paths:
        complain("Nothing has been imported")
    finish(result)
