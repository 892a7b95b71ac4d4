"""From a project's sources to its binary: flags, the makefile and the cache."""
