"""The default method: each area's level of migration, from a spatial model."""
