"""Where the free poles go: the user's choice, the defaults and the hidden modes."""
