"""The REST API and the `sega` command."""
