"""Other programs' files, and the reading and replacing of any file."""
