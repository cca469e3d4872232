"""`sega serve`: the API, with the worker and the broker that it starts."""
