"""From readings of wear, or ratings, to a model of how a part degrades."""
