"""Asks a running node, as a notebook would: python notebook.py HOME QUERY"""

import sys

from taxonet.cli import Client, TaxonetError

if len(sys.argv) != 3:
    sys.exit(__doc__)

try:
    node = Client(sys.argv[1])
    answer = node.query(sys.argv[2], limit=10)
except TaxonetError as error:
    sys.exit(str(error))

print(answer["count"], "found;", "complete" if answer["complete"] else answer["missing"])
for object_id in answer["objects"]:
    print(object_id, [term["term"] for term in node.describe(object_id)["terms"]])
