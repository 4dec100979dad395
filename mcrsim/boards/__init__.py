"""Tests a real board against the simulator, or stands in for one."""
