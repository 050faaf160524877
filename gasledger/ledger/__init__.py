"""One open plant, and the answers that come from it."""
