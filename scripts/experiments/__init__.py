"""What several stages share: their settings, and the files of markets and estimates."""
