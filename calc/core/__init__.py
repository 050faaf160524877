"""Words that every package uses. No equation is here."""
