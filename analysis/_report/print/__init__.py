"""Figures for print, in matplotlib. It is imported only when one is drawn."""
