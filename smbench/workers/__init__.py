"""Running tasks, here or on a cluster."""
