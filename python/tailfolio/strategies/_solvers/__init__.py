"""The methods that are written in Python, since they follow a paper or steer the core."""
