"""The next 24 hours of a bank's charge, foreseen from the load and the sun that it has seen."""
