"""Reads electricity tariffs of the OpenEI Utility Rate Database (URDB)."""
