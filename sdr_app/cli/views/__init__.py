"""Each command's own output in the terminal."""
