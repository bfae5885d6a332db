"""Changes that data makes to a scenario, each with a line of credit and R0 kept or reported."""
