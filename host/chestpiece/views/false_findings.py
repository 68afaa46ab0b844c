"""How often each finding was false in the project's tests. A test holds these to docs/accuracy.md."""

FALSE_FINDINGS: dict[str, str] = {
    "apnea_minutes": "about 1 in 4 apnea minutes was false (real beat times from three sleep laboratories)",
    "pauses": "about 1 in 15 pauses was false or missed (simulated nights)",
    "snores": "about 1 in 110 people who were awake was given a snore (real recordings)",
    "irregular_rhythm": "1 in 100 minutes of other rhythms was marked (real beat times, simulated sound)",
    "fast_episode": "none of 8 healthy nights had one (real beat times, simulated sound)",
    "slow_episode": "none of 8 healthy nights had one (real beat times, simulated sound)",
    "long_interval": "1 in 25 was false (real beat times, simulated sound)",
    "premature_beat": "up to 4 in 5 marks were false (real recordings with an ECG)",
    "murmur": "up to 9 in 100 normal hearts were given one (real recordings from unfamiliar stethoscopes)",
}
