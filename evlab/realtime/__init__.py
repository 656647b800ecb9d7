"""What the real-time studies share: bookings, the charging rule and the replay of a day."""
