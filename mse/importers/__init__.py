"""Other programs' files, with a module or folder for each program."""
