"""The usual values for travel from coordinates. The command line shows them without pandas."""

DETOUR = 1.3
SPEED_KMH = 25.0
