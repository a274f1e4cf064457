# The annealing schedule: the paper's four cooling rates, and starting temperatures from its
# 8,000 up to the size of the cost differences between designs.
notebook: run_experiment
grid:
  cooling: [0.75, 0.80, 0.90, 0.95]
  initial_temperature: [8000, 80000, 800000]
fixed:
  method: sa
  facilities: 10
  consumers: 10
  instances: 15
  replications: 10
time_limit: 600
