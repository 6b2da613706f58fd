"""ICU trends and seizures."""
