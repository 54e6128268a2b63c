"""Improved stochastic decomposition, which is an inexact proximal bundle method."""
