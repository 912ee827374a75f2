"""Maps, charts, the report and exports. Reads results, and computes none."""
