"""Idle windows of a circuit and the pulses in them, for any framework."""
