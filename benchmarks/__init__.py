"""The asv suite. It runs against older commits too, so it uses only the public API, through
`common`.
"""
