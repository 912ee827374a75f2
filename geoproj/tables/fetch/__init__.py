"""Downloads from statistical offices. Nothing else in geoproj touches the network."""
