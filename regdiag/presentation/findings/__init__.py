"""The sentences that several commands say."""
