"""A node as a process: its API, its signals and its first words."""

import gc
import logging
import os
import platform
import signal
import sys
from collections.abc import Callable, Mapping

import trio

from ..node.errors import ungrouped
from ..node.home.home import Home
from ..node.home.settings import Settings, load_settings
from ..node.memory import release_freed_pages
from ..node.operations import Operations, open_operations
from ..overlay import descriptors
from ..overlay.files import write_private
from .api.portal import open_portal
from .api.server import open_api
from .logs import start_logging
from .output import counted, report

log = logging.getLogger("taxonet")

_COLLECTION_SECONDS = 60.0


def serve(path: str, flags: Mapping[str, object], as_json: bool) -> None:
    home = Home(path)
    settings = load_settings(home.settings_file, flags)
    start_logging(settings.log_level, as_json=settings.log_json)
    if not home.exists:
        log.info("created the node %s in %s", home.create(home.default_name).name, home.path)
    descriptors.raise_limit()
    # The event loop needs the interpreter's lock back after every system call. By default it
    # would wait 5 ms each time that a worker thread is busy.
    sys.setswitchinterval(0.0002)
    # Full collections walk every loaded term, so they are made rare.
    gc.set_threshold(20_000, 20, 20)
    # For numpy, which `suggest` loads. Its AVX-512 sort takes over twice as long as its AVX2 one on
    # AMD's Zen 4, and no matrix is multiplied, so threads for that would only take memory.
    if platform.machine() == "x86_64" and "NPY_ENABLE_CPU_FEATURES" not in os.environ:
        os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", "X86_V4 AVX512_ICL AVX512_SPR")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    trio.run(_until_signalled, home, settings, as_json)


async def _until_signalled(home: Home, settings: Settings, as_json: bool) -> None:
    with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals, ungrouped():
        async with trio.open_nursery() as tasks:
            tasks.start_soon(_run, home, settings, as_json, tasks.cancel_scope.cancel)
            await anext(signals)
            tasks.cancel_scope.cancel()
    log.info("stopped")


async def _run(home: Home, settings: Settings, as_json: bool, stop: Callable[[], None]) -> None:
    async with (
        open_operations(home, settings) as node,
        open_api(node, home.path),
        open_portal(node),
    ):
        if counts := node.first_publication():
            log.warning("%s", _what_is_published(settings, *counts))
        write_private(home.address_file, f"{node.address}\n".encode())
        async with trio.open_nursery() as tasks:
            tasks.start_soon(_until_asked_to_stop, node, stop)
            await node.join()
            address = str(node.address)
            report(as_json, {"id": node.id, "address": address}, f"ready {node.id} {address}")
            await _collect_garbage(node)


async def _until_asked_to_stop(node: Operations, stop: Callable[[], None]) -> None:
    await node.stop_requested.wait()
    stop()


async def _collect_garbage(node: Operations) -> None:
    """Lost connections and replaced taxonomies are few objects but much memory, and end in
    cycles. The collector counts objects, so it would leave them for hours."""
    collected_at = node.garbage_mark()
    while True:
        await trio.sleep(_COLLECTION_SECONDS)
        if collected_at != (collected_at := node.garbage_mark()):
            gc.collect()
            release_freed_pages()


def _what_is_published(settings: Settings, global_terms: int, objects: int) -> str:
    terms = counted(global_terms, "global term")
    where = (
        "to its listed peers"
        if settings.private
        else "in the network's index, for any peer to read"
    )
    if not settings.publish:
        return f"this node publishes only its name and its {terms} {where}"
    return (
        f"this node publishes {where}: its name, its {terms}, and the id, title and terms of its "
        f"{counted(objects, 'object')}. Run with --no-publish to keep objects out"
    )
