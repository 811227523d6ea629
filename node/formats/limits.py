"""The limits on what is imported and harvested, each with its reason.

Code reads them as `limits.NAME` at the moment of use, which lets a test lower one.
"""

from ...overlay.limits import MIB

RECORD_CHARACTERS = 32 * MIB
"""One JSON or XML record, which is held in memory."""
ARCHIVE_FILES = 5_000_000
"""Files in one archive: some times the largest collections published as a file a record."""
ARCHIVE_BYTES = 256 * MIB
"""What any archive may unpack to."""
ARCHIVE_RATIO = 200
"""A larger one may unpack to this many times its size. Real catalogues stay below 50."""
RESPONSE_BYTES = 128 * MIB
"""One page of a harvest, decompressed."""
RESPONSE_SECONDS = 900.0
"""For one page, so that a repository which sends a byte at a time cannot hold a harvest."""
SILENCE_SECONDS = 120.0
"""Without a byte from the repository. Some take a minute to build the first page."""
RETRY_SECONDS = (1.0, 2.0, 4.0)
"""The pauses after a request has failed. A later run goes on from the same page."""
BUSY_ANSWERS = 10
"""Times that one request is put off by Retry-After."""
RETRY_AFTER_SECONDS = 3600.0
"""The longest such wait."""
LIST_RESTARTS = 3
"""Times that one run begins the list again because a resumption token had expired."""
IDLE_PAGES = 100
"""Pages in a row that bring no further record. Repositories that filter late do send some."""
HARVEST_BATCH_BYTES = 16 * MIB
"""Harvested XML that is imported in one edit, during which other edits wait."""
HARVEST_RETRY_SECONDS = 900.0
"""Before a running node goes on with a scheduled harvest that did not end. It doubles each time."""
HARVEST_LOCK_SECONDS = 30.0
"""How long one run waits for another of the same repository to end."""
