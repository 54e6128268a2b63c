"""The report page of a grid study's result."""
