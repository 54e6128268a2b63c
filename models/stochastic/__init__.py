"""Two-stage stochastic linear programs: their forms, their methods, and the evaluation of a plan.

``solve`` is the entry. ``extensive`` solves one LP; ``improved`` and ``textbook`` are the two
decompositions, and ``decomposition`` is their common ground.
"""
