"""The `devs` command. Each subcommand is a module or a folder, and the other modules are shared."""
