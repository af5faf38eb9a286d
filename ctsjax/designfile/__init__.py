"""The design file: its schema, its reader and its writer."""
