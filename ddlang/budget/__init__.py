"""What is predicted: the infidelity of a schedule on the whole device, and where it comes from.

The *loss* is -ln F. Losses of parts that do not interact add up, so the device's loss is a sum over small clusters.
"""
