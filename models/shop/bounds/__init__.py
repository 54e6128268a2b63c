"""Lower bounds on a shop's two objectives: how far a front's ends can be from the best."""
