"""What is assumed of fertility and mortality where the data say little."""

# Children per woman, where no birth and no child has been counted.
USUAL_FERTILITY = 1.3
# Events added to both the observed and the expected, which draws a small area's ratio towards 1.
PRIOR_BIRTHS = 5.0
PRIOR_DEATHS = 50.0
