"""Which partners map a term of ours, as far as they have told us, with or without a node."""

from ..evaluation.registrations import meant
from ..network.registrar import saved_tails
from ..source.vocabulary import Vocabulary
from ..storage.peers_database import PeersDatabase
from .home import Home


def partners_mapping(home: Home, vocabulary: Vocabulary, term: str) -> list[str]:
    """Their ids."""
    if not home.peers_file.exists():
        return []

    def means_term(written: str) -> bool:
        found = meant(vocabulary, written)
        return found is not None and vocabulary.canonical(found) == term

    with PeersDatabase(home.peers_file) as database:
        saved = database.run_now(saved_tails)
    return [peer for peer, tails in saved.items() if any(any(map(means_term, t)) for t in tails)]
