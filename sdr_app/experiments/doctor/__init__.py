"""Check the install, and measure a radio."""
