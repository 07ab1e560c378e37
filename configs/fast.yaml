# For small computers: one trajectory, from smaller frames and fewer features, with somewhat more drift.

mode: sift
max_side: 800

features:
  max_features: 700
