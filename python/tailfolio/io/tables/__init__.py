"""From cells to tables: where they lie, and which rows and columns they have."""
