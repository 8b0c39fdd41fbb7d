"""The suite for real modules. See README.md."""
