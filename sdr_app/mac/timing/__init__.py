"""When each slot is: by the radio's own steps, on a clock's grid, or as found from the air."""
