"""`peer forget`: whom it means, and doing it while the node is stopped."""

from collections.abc import Mapping

from ...overlay.ids import is_peer_id
from ..errors import TaxonetError
from ..source.source import Peers
from ..storage.peers_database import PeersDatabase, mark_forgotten, names_on_roster
from .home import Home


def peer_to_forget(written: str, own_id: str, peers: Peers, names: Mapping[str, str]) -> str:
    """An alias, an id, or the name that `missing` and `providers` show for a stranger."""
    if written in peers.by_alias or is_peer_id(written):
        meant = [peers.id_of(written)]
    else:
        meant = sorted(peer for peer, name in names.items() if name == written and peer != own_id)
    if not meant:
        raise TaxonetError(f"no peer or provider is called {written}; see `taxonet providers`")
    if len(meant) > 1:
        raise TaxonetError(
            f"{len(meant)} providers are called {written}; give an id: {', '.join(meant[:8])}"
        )
    if meant[0] == own_id:
        raise TaxonetError(
            f"{written} is this node; `taxonet unshare` withdraws it from a namespace"
        )
    return meant[0]


def forget_while_stopped(home: Home, written: str) -> str:
    """Returns the peer's id."""
    with home.store() as store, home.locked(), PeersDatabase(home.peers_file) as database:
        names = database.run_now(names_on_roster)
        peer = peer_to_forget(written, home.identity().id, store.peers(), names)
        database.run_now(mark_forgotten, peer)
    return peer
