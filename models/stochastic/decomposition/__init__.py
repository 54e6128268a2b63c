"""What textbook and improved stochastic decomposition share: cuts, the master and replications."""
