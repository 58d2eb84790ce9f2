"""BB84 over a lossy link in an endless run: its settings, clicks, rates and their optima.

May import `_qubit` and all that lies below it.
"""
