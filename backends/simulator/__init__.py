"""The simulator: plays compiled schedules on a model of the device."""
