"""The local HTTP/JSON API, which the commands, the console and scripts share."""
