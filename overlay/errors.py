"""Local faults, remote faults and absent peers, kept apart."""

import enum
from typing import NamedTuple


class TaxonetError(Exception):
    """Something that the user can put right. The message says what and where."""


class ProtocolError(Exception):
    """A peer broke the protocol or a limit. Its connection is closed; the node goes on."""


class Refusal(Exception):
    """Raised by a request handler to decline, with a reason that the asker is shown."""


class FailureKind(enum.StrEnum):
    """What code may decide by. The values travel on the wire."""

    UNREACHABLE = "unreachable"  # no connection could be made
    LOST = "lost"  # a connection ended, which says nothing of its peer: worth another try
    SILENT = "silent"  # it is connected, but did not answer in time
    REFUSED = "refused"  # it declined, and will again until something changes there
    NOT_ASKED = "not-asked"  # we declined to call it
    DROPPED = "dropped"  # it broke the protocol or a limit
    OTHER = "other"


class Failure(NamedTuple):
    kind: FailureKind
    reason: str  # for people only


CONNECTION_LOST = Failure(FailureKind.LOST, "connection lost")
SILENCE = Failure(FailureKind.SILENT, "silent")


def unreachable(why: str) -> Failure:
    return Failure(FailureKind.UNREACHABLE, f"unreachable: {why}")


def refused(why: object) -> Failure:
    return Failure(FailureKind.REFUSED, f"refused: {why}")


def dropped(why: object) -> Failure:
    return Failure(FailureKind.DROPPED, f"dropped: {why}")


class PeerUnavailable(Exception):
    """A peer did not give an answer."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.reason)
        self.failure = failure
