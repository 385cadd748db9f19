"""From bytes to cells, and from a cell to a number or a date."""
