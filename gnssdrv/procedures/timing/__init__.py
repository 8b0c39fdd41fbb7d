"""Jobs for timing receivers."""
