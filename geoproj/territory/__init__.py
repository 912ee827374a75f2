"""Tables meet maps: codes, changed areas, checks, and the `Territory` that a method is given."""
