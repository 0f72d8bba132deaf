"""A hub operator's contracted appliances, and the dispatch of its awards."""
