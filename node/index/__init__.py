"""The DHT index of global terms and object descriptions.

index       puts the parts together
providers   who provides a global term: the roster, the listed peers and the index together
reader      reads and merges replicas
publisher   keeps our pages with their holders
staging     what an edit changed in our entries
ledger      our own pages
delivery    brings one holder's copy into line with ours
placement   which nodes hold a key
holder      serves other nodes' requests
custody     takes their pages in, within the budget
fetching    finds entries for a reader
handover    passes on an absent publisher's pages
page_store  pages on disk
holdings    the first release's single entries on disk
pages       pages, and the manifests that list them
entries     entries and their seals
requests    the index's messages
"""
