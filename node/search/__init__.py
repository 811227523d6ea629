"""Search: words and terms together, with records, holders and facets.

Theory of operation. A query brings its whole answer to the asker. A search must show one page of
a million matches at once, so it leaves the sets where they are and sends the question instead.

- Terms are rewritten into *equations* over the holders' own tags. If London has
  `Animale@rome & Alato@rome <= Bird`, Rome is told how to work out which of its objects are
  London's birds. Each holder then counts its matches and facets, and sends its first rows.
- The searcher builds the equations, and its list of whom to ask, from what peers said last time.
  Every reply says again how the peer defines its terms and who its partners are. If that is news,
  the searcher asks once more. So nothing is ever stale, and the usual cost is one round trip.
- Counts can be added up only for objects with one holder. Holders report the *ranges* in which
  their ids lie, and matches in another holder's range are *contested*. Those alone are listed. The
  searcher gathers what every holder knows of them, and counts them itself.
- A peer that cannot be asked is named as missing. If it only refuses, the query engine may still
  reach its objects through mappings, and they are counted with the contested ones.

The searcher's side:

    searcher     from a search as it was typed to its page
    objects      one object's records, and why a search finds it
    presenting   names, counts and warnings as the user gets them
    records      fetches records
    ordering     merges the holders' rows into one order
    overlap      finds and counts the contested objects
    inquiry      asks the holders until their replies hold no news
    partners     makes requests, and remembers what holders have said
    planning     from a search's text and query to its question
    rewriting    from terms to equations
    results      a search as it is asked for, and what programs get
    shapes       the same as JSON

The holder's side:

    server       answers searchers, our own among them
    catalogue    its matches, rows and records
    word_index   words.db, which follows the store

Both:

    definitions  what a peer's terms draw on besides its tags
    selection    from words and tags to matches, ranks and counts
    labels       terms by the words of their labels
    id_ranges    the ranges in which a holder's ids lie
    years        objects by their years
    words        text as words, without case or accents
    messages     what searchers and holders say to each other
"""
