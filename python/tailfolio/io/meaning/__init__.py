"""From tables to what they say: returns, positions, prices and weights."""
