"""What a planner's edits do to lines: the paths between named stops, and headways by branch."""
