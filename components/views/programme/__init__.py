"""The views under Programme: doses and what they avert, and factors over time."""
