"""Section 4 of the paper, and the two metaheuristics that its section 6 proposes.

A *design* is the paper's x, a mask of the open facilities. *Inspections* are its z, a mask with a
row for each scenario and a column for each facility. Start with `constructive`.
"""
