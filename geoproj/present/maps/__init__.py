"""Maps, interactive and for print."""
