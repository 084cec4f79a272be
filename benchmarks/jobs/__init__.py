"""The race of everyday jobs: whole paths and cross-validations."""
