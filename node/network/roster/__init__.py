"""Who provides global terms and publishes descriptions.

Theory of operation. Finding nothing in the index does not show that nobody provides a term, since
replicas drift whenever nodes move, pause or join. So each provider signs a short *statement* of
what it has, and every node keeps the latest statement of each on disk: its *roster*. A provider on
the roster is asked, or named as missing, until it says that it has left, is forgotten by the user,
or, being a stranger, has gone unheard for a week.

Statements spread with the traffic that there is anyway. Ahead of any message, a node sends the
statements that the recipient lacks. So by the time that a reply arrives, the asker knows every
provider that the replier knows. To be missed, a provider must be unknown to all who are reached.

Statements are ordered by their author's sequence numbers, and aged by the keeper's own clock.

    membership    puts the parts together
    statement     what a provider signs, and the summary of its terms
    roster        all that we know of other providers
    exchange      sends each peer the statements that it lacks
    announcer     keeps our own statement current, and tells those who must know
    availability  which providers are down, so that they slow no query
    saving        the roster on disk
"""
