# For views far apart: more features, and a looser ratio test. `pairs` uses it for photos.

features:
  max_features: 6000
  ratio: 0.9
