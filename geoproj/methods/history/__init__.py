"""What the past says of each area against its parent. Any method may draw on it."""
