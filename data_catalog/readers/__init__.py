"""Readers of input files, one for each format. Each takes bytes and returns checked values."""
