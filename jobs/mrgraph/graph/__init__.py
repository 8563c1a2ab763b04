"""The Python API: property graphs and their tables. Import its names from `mrgraph`.

Tasks import the job modules in here, so this file imports nothing.
"""
