"""Results as a notebook wants them: frames, figures, HTML and reports.

The methods of scenarios and results import these when called: the only imports that point up.
"""
