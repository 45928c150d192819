"""Getting a study started: importing, checking, examples, and what can be written."""
