"""An ADALM-Pluto as a radio."""
