"""The whole plant file, with the tables that `config` cannot know."""
