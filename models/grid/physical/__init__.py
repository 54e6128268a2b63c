"""Ties that obey the flow law, kept within their ratings by entitlements on flowgates."""
