"""From a study to its measured cells."""
