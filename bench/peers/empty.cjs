// Does nothing, so that Node's own start can be timed.
