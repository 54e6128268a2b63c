"""The second stage of the shop: the least cost of the energy that serves a given load."""
