"""Ages, life tables, schedules, the yearly step and consistency. Knows nothing of maps."""
