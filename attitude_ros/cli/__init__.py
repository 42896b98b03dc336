"""The `attitude` command: argument parsing and printing, with no logic of its own."""
