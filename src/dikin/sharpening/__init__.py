"""From nearly exact Farkas certificates and rays to exact ones, without an engine."""
