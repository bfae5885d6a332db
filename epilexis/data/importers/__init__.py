"""What the values that the reader finds mean: a `Dataset`, a serosurvey or case reports."""
