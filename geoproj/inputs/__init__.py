"""From a study to what the methods take: its files read, matched and checked."""
