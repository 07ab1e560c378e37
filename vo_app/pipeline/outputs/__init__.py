"""What a run writes and shows: its folder, its notes, the export and the live window."""
