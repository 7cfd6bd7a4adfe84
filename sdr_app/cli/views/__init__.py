"""The code that prints each command's results in the terminal."""
