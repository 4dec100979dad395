"""Predictions, and the solvers of users' models. Never imports the MCR's simulators."""
