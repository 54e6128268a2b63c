"""Stochastic decomposition as Higle and Sen (1996) and Wang (2020) state it."""
