"""Input that is not what it seems: slips to refuse, breaks to chain, and rows that go unused."""
