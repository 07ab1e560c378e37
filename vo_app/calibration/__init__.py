"""What the images reveal of the camera: its focal length, its lens and its rolling shutter."""
