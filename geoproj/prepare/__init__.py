"""Tables meet maps: match codes, harmonise areas that changed, split ages, and check."""
