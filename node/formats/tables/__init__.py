"""What the readers of tabular files have in common.

grids         rows of cells, from workbooks or JSON
delimited     rows of cells from CSV and its kin
json_records  the records in a JSON file, however they are wrapped
json_values   from a JSON value to a cell's text or subjects
table         a grid with its header found
headings      the headings that are understood
shape         whether a table is a catalogue or a vocabulary
columns       which of a catalogue's columns holds what
cells         from a cell to the names in it
subjects      from a file's names to terms
paths         cells such as `Animals > Birds`
"""
