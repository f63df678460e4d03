"""What past trials say about the margin, and what could fool a trial that relies on them."""
