"""How people travel on given routes, and how many of them do."""
