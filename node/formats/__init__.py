"""Importing and exporting vocabularies, mappings and catalogues.

importer     imports files into one edit
detect       tells a file's format
readers/     one module a format
tables/      what the readers of tabular files have in common
export/      the writers
intake       where readers hand in their statements
document     a file as text
releases     which earlier file a new one replaces
options      what a user can say about a file
report       what was taken, and what was not
iris         IRIs for terms
spreadsheet  cells that stay text
"""
