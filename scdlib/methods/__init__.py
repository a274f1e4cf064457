"""Ways to solve the model. `solve` in `entry.py` holds the table of them."""
