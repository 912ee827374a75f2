"""Which share of each area's people goes to each of the user's zones."""
