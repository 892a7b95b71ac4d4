"""What builds the site from the pages. docs/writing.md describes it."""
