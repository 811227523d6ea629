"""One module a format. Each hands its statements to an `Intake`.

taxo         Taxonet's own text format
catalogue    a table of objects and their terms
hierarchy    a vocabulary kept as a table
outlines     a vocabulary as paths, levels or an indented list
library      MARC files and OAI-PMH items
dublin_core  one Dublin Core record
annotations  HPOA and GAF
obo          OBO
rdf          SKOS and other RDF, with the help of the next six
thesauri     the predicates of SKOS, Getty, MADS, GND, MeSH and Wikidata
rdf_records  objects described in RDF
relative_ids names for relative IRIs
graph        the triples of a file
rdfxml       checks on RDF/XML
owl          class axioms in RDF
classes      the rules that follow from an OWL or OBO axiom
sssom        SSSOM
predicates   which mapping predicates are followed
mappings     from mappings in any format to rules
"""
