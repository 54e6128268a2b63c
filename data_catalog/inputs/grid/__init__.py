"""Reads a grid study into its input dataset, and builds the optimisation problem from that.

``read`` is the entry point for reading, and ``problem`` for building. A *place* is the prefix of an
error message that says where the study states something: ``generator[2].`` or ``units.csv line 7:
``.
"""
