"""Keeping a copy of an OAI-PMH repository's records.

Each page is stored as it came, with the token for the next, in one transaction. Importing the
stored pages is a step of its own. So a harvest that is stopped at any moment loses nothing.

harvester   one run: from the repository's address to an outcome
listing     follows a list through its resumption tokens
repository  the HTTP requests, with their retries and waits
applying    imports the stored pages
state       what source.db keeps between runs
schedule    repeats harvests on a running node
"""
