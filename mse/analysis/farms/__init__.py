"""The catch hidden in farm growth."""
