"""How results are put before a person."""
