"""Looking over a matching before it is proposed: the rows behind each transplant, and the doubts that they leave."""
