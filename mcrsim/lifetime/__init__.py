"""The machine over years, simulated and predicted. The two methods share no logic."""
