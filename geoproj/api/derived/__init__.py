"""From a study's `[derived.NAME]` sections to figures that are ready to apply."""
