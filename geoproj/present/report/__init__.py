"""The report: a page that works offline."""
