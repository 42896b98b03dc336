"""The host's side of a board: its serial protocol, its clock, and installing its firmware."""
