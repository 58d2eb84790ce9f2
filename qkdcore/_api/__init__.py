"""The public functions: each validates, broadcasts, calls a model and wraps the result.

May import the models and all that lies below them.
"""
