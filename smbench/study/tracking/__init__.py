"""Following plugins over commits with asv."""
