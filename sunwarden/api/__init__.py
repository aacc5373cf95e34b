"""What the commands do, apart from reading arguments and printing.

Only what `sunwarden` itself exports is public. Nothing here prints: what a person should hear on
the way is logged at the level INFO.
"""
