"""Tools that know nothing of finance. Any other package may use them.

`checks` words the errors for bad input, `blocks` runs paths on every core, `compiling` and
`strips` make kernels fast, `streams` draws random numbers, `files` reads the built-in tables and
writes safely, `display` makes tables for notebooks, and `extras` names a missing install.
"""
