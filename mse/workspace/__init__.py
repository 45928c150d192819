"""Getting a study started: importing files, copying examples, and listing what can be written."""
