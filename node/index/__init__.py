"""The DHT index of global terms and object descriptions.

index      puts the parts together
staging    what an edit changed in our entries
ledger     what we have published
publisher  sends our entries to their holders
holder     serves others' entries
holdings   those entries on disk
handover   passes on an absent publisher's entries
reader     reads and merges replicas
placement  which nodes hold a key
entries    entries and their signatures
requests   the index's messages
"""
