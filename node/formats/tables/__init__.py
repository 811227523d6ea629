"""What the readers of tabular files have in common.

grids     rows of cells, from text, workbooks or JSON
table     a grid with its header found
headings  the headings that are understood
cells     from a cell to its terms
paths     cells such as `Animals > Birds`
"""
