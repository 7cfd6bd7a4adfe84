"""Check the installed software, and measure a radio."""
