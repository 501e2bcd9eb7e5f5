"""Bytes, text and tables as people really save them. Graph formats are plugins on top of these."""
