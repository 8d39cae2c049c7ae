"""The collections and the queries of an experiment."""
