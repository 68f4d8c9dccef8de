"""Every option, declared once. The command line and the manual are derived from these.

A class's docstring is the title of its section there.
"""
