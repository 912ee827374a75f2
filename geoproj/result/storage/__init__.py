"""Results on disk: tables in each format, and folders that appear whole or not at all."""
