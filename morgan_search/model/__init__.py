"""The plant and the paper's objects: Popov form, 𝓘, 𝓜, Q_B and its constraints."""
