"""The variables of a problem, and the map between their values and the unit box in which strategies work."""
