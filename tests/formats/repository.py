"""An OAI-PMH repository on loopback: the `oai-repo` package, behind a server that can misbehave."""

import re
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import oai_repo
from formats.marc_records import book
from lxml import etree
from pymarc import record_to_xml

SECONDS, DAYS = "YYYY-MM-DDThh:mm:ssZ", "YYYY-MM-DD"
FORMATS = {
    "oai_dc": "http://www.openarchives.org/OAI/2.0/oai_dc/",
    "marc21": "http://www.loc.gov/MARC21/slim",
    "mods": "http://www.loc.gov/mods/v3",
}


@dataclass
class Work:
    title: str
    subjects: list[str]
    changed: datetime
    sets: list[str]
    is_deleted: bool = False


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None


class Repository(oai_repo.DataInterface):
    """`fault` may change each reply, given the request's arguments and its number from 1."""

    limit = 3

    def __init__(self):
        self.works = {}
        self.now = datetime(2020, 3, 1, 12, tzinfo=UTC)
        self.granularity, self.deletions = SECONDS, "persistent"
        self.requests = []
        self.fault = lambda reply, arguments, number: reply
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.repository = self
        self._server.handle_error = lambda *_: None  # a harvester that was killed
        self.url = f"http://127.0.0.1:{self._server.server_port}/oai"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def put(self, number, title, *subjects, sets=()):
        work = Work(title, list(subjects), self.now, list(sets))
        self.works = self.works | {f"oai:test:{number}": work}

    def delete(self, number):
        work = self.works[f"oai:test:{number}"]
        work.is_deleted, work.changed = True, self.now

    def wait(self, **time):
        self.now += timedelta(**time)

    @property
    def titles(self):
        return {name: work.title for name, work in self.works.items() if not work.is_deleted}

    @property
    def tags(self):
        return {(name, subject) for name in self.titles for subject in self.works[name].subjects}

    def answer(self, arguments):
        root = oai_repo.OAIRepository(self).process(dict(arguments)).root()
        root.find("{*}responseDate").text = f"{self.now:%Y-%m-%dT%H:%M:%SZ}"
        for record in root.iterfind("{*}ListRecords/{*}record"):  # oai-repo cannot mark these
            if self.works[record.findtext("{*}header/{*}identifier")].is_deleted:
                record[0].set("status", "deleted")
                record.remove(record.find("{*}metadata"))
        reply = Reply(etree.tostring(root, encoding="UTF-8", xml_declaration=True))
        if arguments.get("verb") != "ListRecords":
            return reply
        self.requests.append(arguments)
        return self.fault(reply, arguments, len(self.requests))

    # What oai-repo asks for

    def get_identify(self):
        earliest = "2000-01-01T00:00:00Z"[: len(self.granularity)]
        return oai_repo.Identify(
            "Test", self.url, ["oai@example.org"], earliest, self.deletions, self.granularity
        )

    def get_metadata_formats(self, identifier=None):
        return [oai_repo.MetadataFormat(prefix, iri, iri) for prefix, iri in FORMATS.items()]

    def list_identifiers(self, prefix, start=None, until=None, in_set=None, cursor=0):
        names = [
            name
            for name, work in self.works.items()
            if (not start or work.changed >= start) and (not in_set or in_set in work.sets)
        ]
        return names[cursor : cursor + self.limit], len(names), None

    def get_record_header(self, identifier):
        work = self.works[identifier]
        return oai_repo.RecordHeader(identifier, work.changed, work.sets)

    def get_record_abouts(self, identifier):
        return []

    def get_record_metadata(self, identifier, prefix):
        work = self.works[identifier]
        if prefix == "marc21":
            subjects = (f"650 _0 $a{subject}." for subject in work.subjects)
            record = book("1", *subjects, title=work.title)
            return etree.fromstring(record_to_xml(record, namespace=True))
        root = etree.Element(f"{{{FORMATS[prefix]}}}{prefix.removeprefix('oai_')}")
        for name, text in [("title", work.title), *(("subject", s) for s in work.subjects)]:
            etree.SubElement(root, f"{{http://purl.org/dc/elements/1.1/}}{name}").text = text
        return root


def oai_error(code):
    return Reply(f'<OAI-PMH><error code="{code}">No</error></OAI-PMH>'.encode())


def with_token(reply, token):
    element = f"<resumptionToken>{token}</resumptionToken></ListRecords>".encode()
    body = re.sub(rb"<resumptionToken.*(?=</ListRecords>)", b"", reply.body)
    return Reply(body.replace(b"</ListRecords>", element))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.repository.answer(dict(parse_qsl(urlsplit(self.path).query)))
        self.send_response_only(reply.status)
        for name, value in {"Content-Length": len(reply.body), **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.body[: reply.cut_at])
