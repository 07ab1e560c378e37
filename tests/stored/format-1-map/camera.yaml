# The camera of this run, as finally used. Give this file to --calib.
image_width: 960
image_height: 360
camera_name: camera
camera_matrix:
  rows: 3
  cols: 3
  data: [559.980866204349, 0, 479.513601687023, 0, 559.980728754969, 179.510271933472, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [0.000086426681, -0.000176731415, 0, 0, 0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [1, 0, 0, 0, 1, 0, 0, 0, 1]
projection_matrix:
  rows: 3
  cols: 4
  data: [559.980866204349, 0, 479.513601687023, 0, 0, 559.980728754969, 179.510271933472, 0, 0, 0, 1, 0]
