"""Importing and exporting vocabularies, mappings and catalogues.

importer     imports files into one edit
reading      hands a file, a folder or an archive to its readers
detect       tells a file's format
readers/     one module a format
tables/      what the readers of tabular files have in common
harvesting/  keeping a copy of an OAI-PMH repository
imports      lists, withdraws and repeats imports
marc/        MARC 21
oai          what an OAI-PMH response says
xml_records  the records of an XML file, one at a time
export/      the writers
intake       where readers hand in their statements
document     a file as text
code_pages   which one a text is in
archives     the files in a folder, a zip or a tar archive
remembered   each import's options
limits       sizes and waits, with their reasons
releases     which earlier file a new one replaces
options      what a user can say about a file
report       what was taken, and what was not
samples      a few rules and one record, in words
iris         IRIs for terms
spreadsheet  cells that stay text
"""
