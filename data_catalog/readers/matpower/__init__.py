"""Reads power networks from MATPOWER case files, including those of PGLib-OPF."""
