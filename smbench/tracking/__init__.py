"""Following plugins over commits with asv, and setting new ones up for it."""
