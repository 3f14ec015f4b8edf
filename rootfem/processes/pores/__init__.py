"""The further pore domains of a structured soil: macropores, and still water."""
