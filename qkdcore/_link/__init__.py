"""BB84 over a lossy link: its settings and clicks, its asymptotic rates, and their optima.

May import `_qubit` and all that lies below it.
"""
