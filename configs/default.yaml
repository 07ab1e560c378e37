# The defaults, to copy and edit: python -m vo_app --demo --config my.yaml
# A file needs only the settings that it changes. Every flag but --config, --set, --out, --overwrite and
# --scheduler is a setting too, such as `camera_height: 1.3`. Paths count from the file's folder.

mode: both                  # sift, point, or both on the same matches
seed: 0
max_side: 1280              # larger frames are shrunk to this many pixels

features:
  detector: native          # our compiled SIFT; or opencv
  max_features: 1200        # keypoints per frame
  ratio: 0.8                # Lowe's ratio test
  mutual: true              # keep only mutual nearest neighbours

ransac:
  threshold: 0.75           # an inlier's greatest Sampson distance, in pixels
  confidence: 0.99
  max_iterations: 5000
  sampling: best_first      # or uniform
  local_optimisation: band  # or graph_cut

mapping:                    # used only in a run with a map
  loops: true               # close loops; a lost camera is relocalised either way
  window: 10                # covisible keyframes adjusted after each new one
  keyframe_baseline: 0.035  # between keyframes, as a share of the scene's depth
  max_observations: 1200000 # beyond this, landmarks are culled
