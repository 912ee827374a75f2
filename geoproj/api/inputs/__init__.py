"""Read a study's files, and make a `Territory` of them."""
