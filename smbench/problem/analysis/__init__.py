"""The analysis of Farhadi, Gilbert and Hajiaghayi (AAAI 2022), carried out on a real graph."""
