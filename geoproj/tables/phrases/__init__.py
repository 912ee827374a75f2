"""What one heading, label or title says, in any language of the vocabulary."""
