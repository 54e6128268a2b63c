"""Reads time series of many layouts onto a regular step in UTC. ``read.py`` is the entry point."""
