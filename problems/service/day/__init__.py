"""What `service` needs in a city with periods, each of which is a scenario of its own."""
