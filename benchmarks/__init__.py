"""Measures the time, memory and accuracy of Notewright beside other systems."""
