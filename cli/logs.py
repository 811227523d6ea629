"""The node's log, on stderr: a line for people or a JSON object for programs."""

import json
import logging
from datetime import UTC, datetime

from .output import safe

_LINES_A_MINUTE = 120  # of one kind, so that a peer cannot fill the disk through the log


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            line = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(line | ({"traceback": trace} if trace else {}))
        return "\n".join(map(safe, [f"{time[:19]}Z {level}: {message}", *trace.splitlines()]))


class _Throttle(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._minute = 0
        self._counts: dict[tuple[str, int], int] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if self._minute != (minute := int(record.created // 60)):
            self._minute, self._counts = minute, {}
        place = record.pathname, record.lineno
        self._counts[place] = self._counts.get(place, 0) + 1
        return record.levelno == logging.DEBUG or self._counts[place] <= _LINES_A_MINUTE


def start_logging(level: str, *, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json))
    handler.addFilter(_Throttle())
    logging.getLogger().addHandler(handler)
    logging.getLogger("taxonet").setLevel(level.upper())
    logging.raiseExceptions = False  # a full disk under the log must not add tracebacks to it
