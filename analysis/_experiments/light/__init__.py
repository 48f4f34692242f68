"""States of one optical mode, from homodyne quadratures."""
