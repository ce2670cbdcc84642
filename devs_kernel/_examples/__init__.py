"""The examples, which setup.cfg maps into this package from their folders in the checkout."""
