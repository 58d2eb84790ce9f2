"""BB84 with a finite number of pulses: key lengths, and the weights and settings that serve best.

docs/finite-theory.md has the mathematics. A length rests on `tangent`, `attacks`, `bound` and
`length` alone; the other modules only propose weights, or withhold a key.

Knows nothing of how users write their input. May import `_link` and all that lies below it.
"""
