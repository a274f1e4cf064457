"""The problem, its solutions, and the check that a solution is one."""
