"""Starting a plugin, and checking it."""
