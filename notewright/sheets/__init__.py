"""From notes and beats in seconds to bars, note values, voices and staves."""
