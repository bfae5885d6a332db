"""What a model is: its declaration, and the system that it makes with parameter values."""
