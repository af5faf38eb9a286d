"""What a job leaves behind: its folder, tables, drawings and checkpoint."""
