"""The strength of gravity."""

GRAVITY = 9.80665  # m/s², the standard value; the real one is within 0.3 % of it all over the Earth
