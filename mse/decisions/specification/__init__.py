"""The specification of a study: the document that a commission adopts."""
