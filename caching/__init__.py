"""The cache of answers, and what keeps it fresh. No I/O: the caller supplies the time.

answers        `AnswerCache`, which the engine talks to
invalidation   who watches which terms, and how far a change reaches
forwarding     Cache&Forward: pushing cached answers to the peers that map them
policy         what each `--cache` mode keeps
lease          how long an answer may be reused
cache          eviction, within a limit in bytes
subscriptions  names that expire, by whom they concern
"""
