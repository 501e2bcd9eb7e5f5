"""The *ceiling*: a proved upper bound on the ratio of every plan within some limits."""
