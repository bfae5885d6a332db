"""Questions that take many steady states: whom to vaccinate, and what fits a serosurvey."""
