"""What can be said of a model or a solution beyond its time course."""
