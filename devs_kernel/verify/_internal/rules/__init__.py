"""The built-in checks that every model must pass, with a module for each kind."""
