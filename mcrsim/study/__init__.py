"""Does what a scenario asks for, by calling on the simulators and the solvers."""
