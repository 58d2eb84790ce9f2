"""What every layer shares: the declared settings, checks, results, errors and threads.

Imports nothing else from the package.
"""
