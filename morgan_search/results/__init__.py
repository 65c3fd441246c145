"""The frozen records that the questions return, and their JSON and files."""
