"""Run folders as figures and tables: on one self-contained page, as files for a paper, or in Python."""
