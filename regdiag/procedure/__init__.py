"""The four steps of Meloun, Militký, Hill and Brereton (2002): model, test, diagnose, refit."""
