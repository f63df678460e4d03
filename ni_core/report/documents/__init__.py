"""The protocol section: its text, its Word file and the archive that goes with it."""
