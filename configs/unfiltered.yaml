# Every nearest neighbour, unranked: with so many wrong matches, samples of three pay off.
# Add --frames ::4 to widen the gap.

features:
  ratio: 1.0
  mutual: false

ransac:
  sampling: uniform
