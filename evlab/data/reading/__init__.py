"""From users' files to a `City`: containers, columns, values, and then the three tables."""
