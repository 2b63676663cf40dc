"""One folder for each model, with the same files in each. docs/architecture.md says what they hold."""
