"""Past the paper: branch and bound over designs, with each scenario solved apart."""
