"""Reading and writing bytes, text and tables, as people really save them.

Reading goes from `input_file` (bytes and text) through `reading` (finding the table) to `table`.
`writing` replaces a file whole or not at all, and `outputs` decides which files a command may
replace. The formats of graphs are plugins, built on top of these modules.
"""
