"""Reading QUBOs and Ising models. Each reader returns a `model_file`."""
