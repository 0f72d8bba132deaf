"""The mathematics: a case in, a result out. No database, network or unseeded randomness."""
