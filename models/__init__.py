"""Wattloom's optimisation models and algorithms. They read no files and use no Prefect or Dask."""
