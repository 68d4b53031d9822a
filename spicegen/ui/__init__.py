"""The live page: a local server, which only calls the library."""
