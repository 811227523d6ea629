"""Giving freed memory back to the system."""

import ctypes
import sys


def release_freed_pages() -> None:
    """glibc keeps those that lie between live ones unless it is told."""
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
