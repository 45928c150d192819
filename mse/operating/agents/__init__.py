"""Vessels and farm operators. Only a scenario that has them imports mesa."""
