"""What was counted: results, tables and the run folder."""
