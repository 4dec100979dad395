"""The machine in real time, with its lines and console on serial ports."""
