"""Share any method's projection out among the population's groups, such as nationalities."""
