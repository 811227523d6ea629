"""What one peer knows: terms, rules and tags, on disk and in memory."""
