# The settings of Barath and Kukelova, "Relative Pose from SIFT Features", section 4.2.

features:
  detector: opencv
  max_features: 8000

ransac:
  threshold: 0.75
  confidence: 0.99
  max_iterations: 5000
  sampling: uniform
  local_optimisation: graph_cut
