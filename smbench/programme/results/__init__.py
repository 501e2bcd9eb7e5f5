"""What came back from the laboratory: reading it, and what follows for each edge.

The `TableReader` of `outcomes.py` is the way in. It takes the user's files through three stages:

1. `results_table.py` turns a file into `Line`s, which hold each row's names as texts, and its
   *verdict*: passed, failed, untested or dropped.
2. `row_reader.py` looks those names up in the pool, which gives a `Reading`: tests, checks and
   dropouts. A *check* asks whether one vertex is still in the programme.
3. `ledger.py` joins the readings of all files, and says which edges have passed or failed.

The words of `model/offers.py` are used throughout. A *vertex* is a patient with their donors. An
*offer* is one donor's kidney for one patient. An *option* is one way to carry out an edge, with an
offer for each of its directions: two in a two-way graph, and one in a pool. A *person* is a vertex
by its index in `Offers.people`, which includes the altruists that a two-way graph leaves out.

A wrong reading could propose a transplant that has failed. So where a row could be read in two
ways, this code refuses it and says how to mend it.
"""
