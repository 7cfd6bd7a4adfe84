"""Statistics from one pass over a slot log. Their memory use does not grow with the log."""
