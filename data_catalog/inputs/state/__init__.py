"""Reads a horizon's initial state from the previous plan, a meter and a table of status."""
