"""MARC 21.

records        fields and subfields, from ISO 2709 or MARCXML
headings       the heading in a subject or authority field
thesauri       which thesaurus a heading is from, and the IRI of a control number
terms          from headings to terms
bibliographic  a record's id, title, creator, date, link and subjects
authority      authority records, as a vocabulary
"""
