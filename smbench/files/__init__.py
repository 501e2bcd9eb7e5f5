"""Reading and writing bytes, text and tables, as people really save them.

Reading goes from `input_file.py` (bytes and text) through `reading.py` (finding the table) to
`table.py`. `writing.py` replaces a file whole or not at all, and `outputs.py` decides which files a
command may replace. The formats of graphs are plugins, built on top of these modules.
"""
