"""The widgets that ask for changes. Each shows what is in force, and decides nothing itself."""
