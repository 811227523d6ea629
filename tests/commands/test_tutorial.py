import http.client
import json
from contextlib import closing
from pathlib import Path

from support.manual import Reader, matches

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_tutorial_prints_what_it_shows(tmp_path):
    on_portal = None
    with Reader(tmp_path, TUTORIAL) as reader:
        for command, shown in reader.steps():
            printed = reader.run(command)
            assert matches(shown, printed), f"$ {command}\n{printed}"
            if " explain " in command:
                with closing(
                    http.client.HTTPConnection("127.0.0.1", reader.ports["8080"])
                ) as portal:
                    portal.request("GET", "/api/search?q=Birds")
                    on_portal = json.load(portal.getresponse())
    assert (on_portal["count"], on_portal["complete"]) == (4, True)
