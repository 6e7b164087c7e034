"""What every other package uses: arrays and storage, files, wording, and the shared options."""
