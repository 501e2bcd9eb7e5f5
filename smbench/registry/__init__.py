"""Plugins: their kinds, their discovery, and the SPECs that name them."""
