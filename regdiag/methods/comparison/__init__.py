"""Comparison of two methods: Bland-Altman, Deming and Passing-Bablok."""
