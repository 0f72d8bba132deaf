"""The heat-and-power double auction of Saur, Yorke-Smith and La Poutré (2019)."""
