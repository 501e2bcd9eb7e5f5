"""A user's own pool: its facts, its plans and their outcomes."""
