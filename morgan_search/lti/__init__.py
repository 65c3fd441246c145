"""Linear systems in doubles. The verifier takes only the plain record `system.System` from here."""
