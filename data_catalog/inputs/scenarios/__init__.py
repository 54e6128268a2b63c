"""Reads a study's time series: those known in advance, and the uncertain ones with scenarios."""
