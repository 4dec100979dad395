"""What an arbiter is: its signals, its rule and the circuits around it. No time passes here."""
