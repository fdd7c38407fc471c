"""Door-to-door trips under optimal strategies, and the buses that lines need."""
