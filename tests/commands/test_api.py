import http.client
import json
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from taxonet.cli import DescribeResult, ExplainResult, QueryResult
from taxonet.cli.api import openapi

ROOT = Path(__file__).parents[2]


@pytest.fixture
def node(cluster):
    node = cluster.add("node")
    node.json("tag", "o1", "Bird")
    node.start()
    return node


def get(node, path, **headers):
    api = json.loads((node.home / "api.json").read_text())
    assert api["url"].startswith("http://127.0.0.1:")
    with closing(http.client.HTTPConnection(api["url"].removeprefix("http://"))) as connection:
        connection.request(
            "GET", path, headers={"Authorization": f"Bearer {api['token']}"} | headers
        )
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_the_query_route_returns_what_the_command_prints(node):
    answers = (
        json.loads(get(node, "/api/query?q=Bird&fresh=1")[1]),
        node.json("query", "Bird", "--fresh"),
    )
    for answer in answers:
        del answer["stats"]["elapsed_ms"]
    assert answers[0] == answers[1]
    assert answers[0]["objects"] == ["o1"]


def test_a_long_answer_that_is_asked_again_follows_edits_and_pages(node, tmp_path):
    birds = [f"bird:{number:03}" for number in range(300)]
    (file := tmp_path / "birds.csv").write_text("id,term\n" + "".join(f"{b},Bird\n" for b in birds))
    node.json("import", file)
    for _ in range(2):
        assert node.client.query("Bird")["objects"] == [*birds, "o1"]
    assert json.loads(get(node, "/api/query?q=Bird&offset=299")[1])["objects"] == [birds[-1], "o1"]
    node.client.untag("o1", "Bird")
    node.client.tag("a1", "Bird")
    assert node.client.query("Bird")["objects"] == ["a1", *birds]


def test_the_token_host_and_origin_are_checked(node):
    for headers, status in [
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": ""}, 401),
        ({"Host": "rebound.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
    ]:
        assert get(node, "/api/query?q=Bird", **headers)[0] == status


def test_bad_requests_get_an_error_in_json(node):
    for path, status in [
        ("/api/query", 400),
        ("/api/query?q=Bird&timeout=nan", 400),
        ("/api/query?q=%ff", 400),
        ("/api/terms?limit=-1", 400),
        ("/api/tag", 405),
        ("/console/../api.json", 404),
    ]:
        got, body = get(node, path)
        assert (got, list(json.loads(body))) == (status, ["error"])


def test_health_needs_no_token_and_metrics_are_in_prometheus_format(node):
    assert json.loads(get(node, "/health", Authorization="")[1])["status"] == "ok"
    node.client.query("Bird")
    samples = [line for line in get(node, "/metrics")[1].splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"taxonet_[a-z_]+ [\d.]+", line) for line in samples)
    assert "taxonet_queries_total 1" in samples


def test_the_client_returns_the_shapes_that_it_declares(node):
    client = node.client
    client.tag("o2", "Penguin")
    client.add_rule("Penguin <= Bird")
    for result, shape in [
        (client.query("Bird"), QueryResult),
        (client.describe("o2", implied=True), DescribeResult),
        (client.explain("o2", "Bird"), ExplainResult),
    ]:
        assert msgspec.convert(result, shape) == result
    client.remove_rule("Penguin <= Bird")
    client.untag("o1", "Bird")
    assert client.query("Bird")["objects"] == []


def test_the_openapi_file_is_current():
    written = json.loads((ROOT / "docs" / "openapi.json").read_text())
    assert written == json.loads(json.dumps(openapi.document())), "run `make openapi`"


def test_the_python_examples_run(node):
    def run(name, *arguments):
        command = [sys.executable, ROOT / "examples" / "python" / name, *arguments]
        return subprocess.check_output(command, text=True).splitlines()

    assert run("embed.py")[:2] == ["['specimen:eagle'] complete", "Bird@london: mapping"]
    assert run("notebook.py", node.home, "Bird") == ["1 found; complete", "o1 ['Bird']"]
