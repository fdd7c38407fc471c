"""From a design to a plan that an agency can run: its own stops, a timetable and vehicle blocks."""
