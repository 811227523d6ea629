"""The commands, the local HTTP API and the web console."""
