"""Back ends: each decides whether the constraints on Q_B can be met."""
