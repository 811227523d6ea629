"""The limits on queries, the index and the API, each with its reason. The overlay has its own.

Code reads them as `limits.NAME` at the moment of use, which lets a test lower one.
"""

from ..overlay.limits import KIB, MIB

# Queries and rules

QUERY_LENGTH = 1_000_000
"""Characters in a query or a rule."""
QUERY_DEPTH = 100
"""Nested parentheses and NOTs; keeps the parser clear of Python's recursion limit."""
RULE_HYPEREDGES = 100_000
"""What one rule may expand to, since a normal form can be exponential."""
QUERY_SECONDS = 3600.0
"""The longest that a query may hold state on a peer."""
ASK_TERMS = 100_000
"""Terms in one Ask: five times the Human Phenotype Ontology."""
QUERY_TERMS = 1_000_000
"""Terms that one peer may ask of us, or refer us to, in the course of one query."""
OPEN_TERMS_PER_PEER = 2_000_000
"""Asked by one peer in all its open queries: a hundred Human Phenotype Ontologies at once.
A term that needs an answer of its own counts for ten, and a long name for several."""
OPEN_TERMS = 4_000_000
"""The same, for all peers: some hundreds of megabytes."""
QUERIES_PER_PEER = 256
"""Open queries that one peer started here."""
QUERIES = 2048
"""Open queries in all."""
REMARKS = 1000
"""Missing peers or unknown terms listed per term. One is enough to mark an answer."""
BROWSED_TERMS = 1000
"""One page of a taxonomy that is being browsed."""
TRACE_EVENTS = 20_000
"""Lines of a trace."""
PATH_ASKS = 2500
"""Sent by one peer for one query of the `paths` engine: enough for a clique of eight."""
PATH_CALLS = 200_000
"""Calls that one peer makes to itself for such a query. A long visited set counts for several."""
ANSWER_OBJECTS = 5_000_000
"""Object ids learnt from one peer, and so the size of its answers."""
FOREIGN_OBJECTS = 10_000_000
"""Object ids learnt from all peers. Past this the node forgets them and starts afresh."""
FOREIGN_BYTES = 512 * MIB
"""The text of those ids."""

# What peers may leave with us

SUBSCRIPTIONS_PER_PEER = 500_000
"""Terms whose changes one peer is told of. Further answers come marked as not to be cached."""
SUBSCRIPTIONS = 1_000_000
"""The same, for all peers."""
KEPT_TERMS_PER_PEER = 100_000
"""In the long wants of one peer that are kept, so that it need not send them again."""
KEPT_WANTS_PEERS = 16
"""Peers that are offered such room at one time: about 100 MB in all."""
REGISTERED_TERMS_PER_PEER = 200_000
"""Our terms in the articulations that one peer registers."""
REGISTERED_TERMS = 2_000_000
"""The same, for all peers."""
ENTRY_BYTES = 256 * KIB
"""One index entry: an object with some thousands of labelled terms."""
ENTRIES_PER_PUBLISHER = 2_000_000
"""Single entries, as the first release sends them."""
ENTRY_BYTES_PER_PUBLISHER = 2048 * MIB
"""The disk space of one publisher's entries: some ten million objects in pages."""
PAGE_BYTES = 32 * MIB
"""One page of entries, decompressed."""
SHIPMENTS = 256
"""Manifests in one request."""
INDEX_KEYS = 4096
"""Keys read, or entries stored, by one request."""
FETCH_PAGES = 100
"""Pages of entries read from one holder for those keys: a hundred publishers of each."""
CLOCK_SKEW_SECONDS = 3 * 3600
"""How far ahead an entry's date may be, when a node of the first release passes it on."""
ROSTER_MEMBERS = 10_000
"""Providers that are known. Each connection opens with some 30 bytes about each."""
ROSTER_BYTES = 128 * MIB
"""Their statements and summaries."""
SEEN_TERM_BYTES = 100
"""What a term counts for that was seen in the index, and is in no summary."""
STATEMENT_BYTES = 128 * KIB
"""One provider's statement, which lists its namespaces."""
SHARED_NAMESPACES = 4096
"""Those namespaces, with each spelling counted."""
SUMMARY_BYTES = 4 * MIB
"""One provider's summary: some two million terms. With more, it is asked for every term."""

# Suggesting mappings

OUTLINE_PAGE_BYTES = 512 * KIB
"""One page of a peer's outline: small enough to decode without holding up other messages."""
OUTLINE_BYTES = 128 * MIB
"""A whole outline. The Human Phenotype Ontology with its annotations takes under 5 MiB."""
OUTLINE_TERMS = 500_000
"""Terms on one side of a comparison, which is held in memory."""
OUTLINE_LABELS = 200
"""Labels of one term that are compared: a few in each of some dozens of languages."""
SAMPLES = 100_000
"""Objects that an outline names, with their titles, unless it has more tagged terms than this."""
SAMPLES_PER_TERM = 24
"""Enough titles to tell what a term is about."""
COUNTERPARTS_PAGE = 10_000
"""A partner's mappings of our terms in one reply. In all, `REGISTERED_TERMS_PER_PEER` are read."""
CLOSURE_BYTES = 512 * MIB
"""The sets beneath or above all terms of one side, which grow with the square of its depth."""
COMPARED_PEERS = 2
"""Comparisons kept for paging. People map one peer at a time."""

# Search

SEARCH_WORDS = 4096
"""Words in one search: as many as the longest title can have."""
SEARCH_HOLDERS = 500
"""Peers that one search asks. Each takes a connection; any others are named as missing."""
SEARCH_ROUNDS = 40
"""Times that a search asks again on learning of more partners or mappings: a chain of 40 peers."""
SEARCH_FACET_TERMS = 1000
"""Terms that are counted as facets. Those with narrower terms or the most objects go first."""
SEARCH_EQUATIONS = 100_000
"""One for each facet, each term of the search, and each conjunct beneath those."""
SEARCH_TERMS = 3_000_000
"""Terms that are visited for those equations: about a second of work."""
SEARCH_WORK = 1_000_000
"""Sets that a holder unites or intersects for them, with a large one counting for many."""
SEARCH_BATCH = 10_000
"""Rows, ids or records in one message."""
SEARCH_RECORDS_UNASKED = 100
"""Records that come with their rows, to spare a round trip. Beyond it, they are fetched."""
SEARCH_ID_RANGES = 48
"""Ranges by which a holder describes its ids."""
SEARCH_YEAR = 10**9
"""The greatest year, before or after 0."""

# The portal

PORTAL_ADDRESS_BYTES = 8 * KIB
"""A request's parameters. The portal takes no body."""
PORTAL_PAGE = 100
"""Results on one page. A greater `limit` is lowered to this."""
PORTAL_DEPTH = 10_000
"""Results that a visitor can page through, or download: each costs every holder a row."""
PORTAL_SECONDS = 10.0
"""For which a visitor's search waits for a peer."""
PORTAL_SEARCHES = 4
"""Under way at once: a quarter of the requests that a partner will serve us at once."""
PORTAL_QUEUE = 32
"""Searches that wait for their turn. Further ones are turned away."""
PORTAL_VISITOR_CREDIT = 10.0, 0.5
"""Seconds of searching that one address may use in a burst, and that it regains each second."""
PORTAL_CREDIT = 40.0, 1.0
"""The same, for all visitors together. The rest of the time is the node's and its partners'."""
PORTAL_LEAST_COST = 0.05
"""What the quickest search counts for, so one address gets ten a second after its first 200."""
PORTAL_VISITORS = 10_000
"""Addresses whose credit is remembered."""
PORTAL_CONTESTED = 100_000
"""Matches that one visitor's search may compare between holders: about a second of work."""

# The local API

HTTP_REQUEST_SECONDS = 75.0
"""To send a whole request, or to take 256 KiB of a reply. An idle connection lasts as long."""
API_BODY_BYTES = 16 * MIB
"""A request body. The console sends a file to import in pieces."""
UPLOAD_BYTES = 4096 * MIB
"""One such file."""
