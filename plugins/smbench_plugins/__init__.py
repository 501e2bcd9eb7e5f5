"""The built-in plugins. They use only the public API, as any other plugin would.

Each module or package here offers one kind of plugin through a hook, and is found by its entry
point in pyproject.toml. The docstring of an offered function is the help that `smbench plugins`
prints, with its line breaks. That is why some of them are wider than the rest of the code.
"""
