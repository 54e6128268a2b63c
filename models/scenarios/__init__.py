"""Samplers of uncertain outcomes, and how they are fitted to history.

``sampler`` has the interface. ``fit`` builds a Gaussian ``copula`` from each series' ``history``:
its ``marginals`` give each time slot's distribution, and a Gaussian ``process`` joins them. A
*score* is a value's standard normal counterpart, Φ⁻¹(F(value)).
"""
