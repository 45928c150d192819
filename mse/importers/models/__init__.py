"""What the importers of whole operating models share."""
