"""What came back from the laboratory: reading it, and what follows for each edge."""
