"""What identifies a run, and the files in which runs are kept."""
