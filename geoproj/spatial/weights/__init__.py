"""Who neighbours whom: built from a map or from flows, read, written and mended."""
