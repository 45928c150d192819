"""The yearly check for exceptional circumstances: real data beside what was tested."""
