"""The query engines. Messages and the time go in, messages come out; there is no I/O here."""
