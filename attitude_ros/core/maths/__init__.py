"""Arrays, scalars, rotations and gravity: what the other parts compute with."""
