"""Results as a notebook wants them: frames, figures, HTML and reports.

The methods of scenarios and results reach these through `epilexis.presenting`.
"""
