"""Tables: their cells, what their columns are, and the times of their rows."""
