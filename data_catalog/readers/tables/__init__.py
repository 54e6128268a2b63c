"""Reads tables from delimited text, workbooks and Parquet. ``read.py`` is the entry point."""
