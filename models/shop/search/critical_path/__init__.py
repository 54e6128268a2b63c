"""Local searches for the time objective alone, which move the operations of a critical path."""
