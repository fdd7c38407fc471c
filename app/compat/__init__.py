"""All that exists only so that programs and files of earlier releases keep working.

Nothing here is needed to understand the rest, and no new code should use it.
"""
