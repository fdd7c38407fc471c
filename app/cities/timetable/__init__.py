"""What a city keeps of the timetable: real stops, trips, and where a bus can drive and turn."""
