"""Users' own models: how each is called, tried and kept out of the model file."""
