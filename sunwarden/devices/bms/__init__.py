"""Lithium BMSs, and the inverters and chargers that are read in the same way. None is written."""
