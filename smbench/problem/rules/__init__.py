"""The rules: what a test does, and what may be matched in the end."""
