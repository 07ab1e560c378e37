# Every setting of this run. To repeat it, give this file to --config.
format: 1
seq: null
data: null
input: null
demo: true
frames: '10:20:2'
mode: sift
scale: truth
camera_height: null
speeds: null
truth: null
calib: null
intrinsics: null
fov: null
mask: null
max_side: 1280
live: false
realtime: false
seed: 0
workers: null
features:
  detector: native
  max_features: 1200
  ratio: 0.8
ransac:
  threshold: 0.75
  confidence: 0.99
  max_iterations: 5000
  sampling: best_first
  local_optimisation: band
