"""Heuristic searches for a shop's Pareto front of time objective and expected energy cost."""
