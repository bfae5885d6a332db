"""The parts of the page around the views: controls, summary and lesson guide."""
