"""What is computed from one scenario: its time course and its analysis."""
