"""Names, numbers and small pieces of English, as people type and read them."""
