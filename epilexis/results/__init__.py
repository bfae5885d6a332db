"""What is computed from one scenario: its time course, equilibria and yearly cycle."""
