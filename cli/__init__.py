"""The commands, the local HTTP API and the web console.

The names below are the public interface. Submodules are internal and may change.
"""

from ..overlay.errors import TaxonetError
from .client import Client, NotRunning
from .results import DescribeResult, ExplainResult, QueryResult

__all__ = ["Client", "DescribeResult", "ExplainResult", "NotRunning", "QueryResult", "TaxonetError"]
