"""What one pass over a slot log gathers, in memory that does not grow with the log."""
