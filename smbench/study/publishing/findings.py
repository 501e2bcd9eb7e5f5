"""The two ways in which the check of a row can end early."""


class Wrong(Exception):
    """A row is not what its plans give, or the run contradicts itself about it."""


class Unverifiable(Exception):
    """A row can be neither confirmed nor refuted."""
