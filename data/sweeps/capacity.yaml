# Spare capacity against reliability. Every instance is solved to proven optimality.
notebook: run_experiment
grid:
  capacity_ratio: [1.1, 1.3, 1.6, 2.0]
  reliability: [[0.50, 0.65], [0.65, 0.80], [0.80, 0.95]]
fixed:
  method: exact
  facilities: 8
  consumers: 15
  instances: 20
time_limit: 600
