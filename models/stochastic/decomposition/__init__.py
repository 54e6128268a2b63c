"""What both decompositions share: minorants, cuts, the master problem and replications."""
