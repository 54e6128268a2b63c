"""Reads two-stage stochastic linear programs in the SMPS format: core, time and stoch files."""
