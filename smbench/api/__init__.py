"""The public functions, a module for each family of commands. Each command is a thin call of one of them."""
