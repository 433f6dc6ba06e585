"""The functions of `natal`, one to a module. Import them from `natal` itself."""
