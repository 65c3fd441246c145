"""Finding certificates. Checking them is the verifier's job, and shares no code with this."""
