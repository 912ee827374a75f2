"""What the baseline and each scenario of a study project, and the targets that they meet."""
