"""The bytes of each file format, read as cells or as labelled values."""
