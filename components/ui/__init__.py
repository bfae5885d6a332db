"""What the page is drawn with: numbers, widgets, figures, equations and diagrams."""
