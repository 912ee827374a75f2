"""A study's keys, in groups that each belong to one method or one job. `Study` inherits them."""
