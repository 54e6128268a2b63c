"""The bundled experiments: those of Wang (2020), and backtests on real days.

The experiment ``NAME`` is the module ``NAME.py``, with underscores for hyphens. It defines the
three functions of ``tasks.experiment.Design``. ``grids``, ``shops``, ``backtest`` and ``comparing``
hold what several experiments share.

Wang (2020) is the dissertation whose models Wattloom implements.
"""
