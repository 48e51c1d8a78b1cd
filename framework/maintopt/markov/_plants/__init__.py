"""Parts that wear, and the actions on them: their description, and the passes over their states."""
