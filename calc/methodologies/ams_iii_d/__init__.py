"""The manure baseline of AMS-III.D, which AMS-III.F cites. A plant cannot name it on its own."""
