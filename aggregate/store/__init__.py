"""Puts readings on disk and keeps them safe."""
