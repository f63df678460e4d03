"""Planning a two-arm trial: sizes, power, margins and allocation."""
