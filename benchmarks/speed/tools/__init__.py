"""annoadapt and its peers behind one interface.

No module here imports anything heavy at its top, so that a process which runs one tool pays for that alone.
"""
