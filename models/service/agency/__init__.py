"""The service model of a city with a feed: lines on the agency's own stops, with whole buses."""
