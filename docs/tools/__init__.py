"""What makes the generated parts of the manual. docs/contributing.md gives the commands."""
