"""Controls and quantities that several views use."""
