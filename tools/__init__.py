"""Commands for maintainers: validation, benchmarks and screenshots."""
