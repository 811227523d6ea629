"""Local faults, remote faults and absent peers, kept apart."""


class TaxonetError(Exception):
    """Something that the user can put right. The message says what and where."""


class ProtocolError(Exception):
    """A peer broke the protocol or a limit. Its connection is closed; the node goes on."""


class Refusal(Exception):
    """Raised by a request handler to decline, with a reason that the asker is shown."""


class PeerUnavailable(Exception):
    """A peer did not give an answer."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
