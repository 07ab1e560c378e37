"""The Open3D window itself. Only the window's process imports this."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import open3d as o3d

from vo_app.arrays import Array
from vo_app.display.live import panel, scene
from vo_app.display.live.controls import Controls
from vo_app.display.live.history import RunHistory
from vo_app.display.live.messages import Batch, Setup
from vo_app.display.palette import PAPER, rgb
from vo_app.geometry.poses import inverse, transform

WINDOW_SIZE = (panel.WIDTH, 900)
"""The window's first width and height, in pixels."""
NEAR = 0.02
"""The distance of the near clipping plane, in units of the stage."""
FAR = 300.0
"""The distance of the far clipping plane, in units of the stage."""
PANEL_DEPTH = 0.025
"""The panel's distance from the eye on the stage. Open3D's plain window has no overlays, so the panel is a quad."""
PANEL_SHARE = 0.45
"""The greatest share of the window's height that the panel may take."""
PRINTABLE_KEYS = range(32, 97)
"""The key codes that are disarmed. Open3D has its own uses for them, such as writing into the working directory."""
NEGLIGIBLE_ROLL = 1e-6
"""The sine of a roll too small to correct."""
POINT_PX = 2.0
"""The size of a point on the screen."""
POINT_SHADES = (0.2, 0.8)
"""Black and white are drawn as these shades, so that every point shows on the white background."""

Vectors = o3d.utility.Vector3dVector
Triangles = o3d.utility.Vector3iVector


class Viewpoint(NamedTuple):
    """A view of the stage, in Open3D's terms. Each looks below its subject, which lifts that clear of the panel."""

    lookat: tuple[float, float, float]
    front: tuple[float, float, float]
    zoom: float


BEHIND = Viewpoint((0.0, -0.12, 0.0), (0.0, -1.0, 0.62), 0.62)
"""The viewpoint that follows the camera."""
ABOVE = Viewpoint((0.0, -0.36, 0.0), (0.0, -0.45, 1.0), 0.85)
"""The viewpoint of the overview."""


class SceneViewer:
    """An Open3D window with the run's trajectories and points, and the panel in front of them."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._history = RunHistory(setup)
        self.controls = Controls(setup.modes)
        self._window = _open_window(f"vo_app: {setup.title}")
        self._view = self._window.get_view_control()
        self._cloud = o3d.geometry.PointCloud()
        self._lines = o3d.geometry.TriangleMesh()
        self._panel = _panel_quad()
        for geometry in self._cloud, self._lines, self._panel:
            self._window.add_geometry(geometry, reset_bounding_box=False)
        self._bind_keys()
        self._stage_from_world = np.eye(4)
        self._strokes: list[scene.Strokes] = []
        self._stale = True
        self._last_view = b""  # The eye's pose and intrinsics when the panel and the lines were last turned to it.
        self._take_viewpoint()

    def poll(self) -> bool:
        """Draw what has changed, then handle the mouse and keys. False once the window is closed."""
        return bool(self._window.poll_events()) and not self.controls.quitting

    def update(self, batch: Batch) -> None:
        """Prepare the next drawing. When nothing has changed, there will be none."""
        self._stale |= self._history.extend(batch)
        if self._following != self.controls.following:
            self._take_viewpoint()
        eye = self._view.convert_to_pinhole_camera_parameters()
        if eye.intrinsic.width <= 0:  # Minimised.
            return
        if abs(eye.extrinsic[0, 2]) > NEGLIGIBLE_ROLL:
            self._level_horizon(eye.extrinsic)
            eye = self._view.convert_to_pinhole_camera_parameters()
        if self._stale:
            self._stage_world(is_preset_view=np.allclose(eye.extrinsic, self._preset))
            picture = panel.Panel(self._setup, self._history, self.controls)
            self._panel.textures = [o3d.geometry.Image(picture.pixels().data)]
        view = eye.extrinsic.tobytes() + eye.intrinsic.intrinsic_matrix.tobytes()
        if self._stale or view != self._last_view:
            self._face(inverse(eye.extrinsic), eye.intrinsic)
            self._stale = False
            self._last_view = view

    def _bind_keys(self) -> None:
        """Replace Open3D's own key bindings by ours."""
        for code in PRINTABLE_KEYS:
            self._window.register_key_callback(code, lambda _: False)
        for binding in self.controls.bindings():
            for code in binding.codes:
                self._window.register_key_callback(code, partial(self._press, binding.act))

    def _press(self, act: Callable[[], None], _window: object) -> bool:
        act()
        self._stale = True
        return False

    def _take_viewpoint(self) -> None:
        """Move the eye to the preset viewpoint of the view that the controls ask for."""
        self._following = self.controls.following
        viewpoint = BEHIND if self._following else ABOVE
        self._view.set_front(viewpoint.front)
        self._view.set_up(np.cross(viewpoint.front, (1.0, 0.0, 0.0)))  # Open3D needs it square to the front.
        self._view.set_lookat(viewpoint.lookat)
        self._view.set_zoom(viewpoint.zoom)
        self._preset = self._view.convert_to_pinhole_camera_parameters().extrinsic.copy()

    def _level_horizon(self, eye_from_stage: Array) -> None:
        """Undo any roll. Dragging in Open3D rolls the view as a trackball would, which is disorienting over a map."""
        right, _, ahead = eye_from_stage[:3, :3]
        level_right = np.cross(ahead, (0.0, 0.0, 1.0))
        up = np.cross(level_right, ahead) * np.copysign(1.0, level_right @ right)
        self._view.set_up(up / np.linalg.norm(up))

    def _stage_world(self, is_preset_view: bool) -> None:
        """Place the world on the stage for the present view, and rebuild the lines and the points there."""
        history = self._history
        setup = self._setup
        if history.latest is None:
            return
        if self._following:
            self._stage_from_world = scene.following(history, self.controls.leader, setup.up)
        elif is_preset_view:  # Once the user has chosen what to look at, it stays put.
            self._stage_from_world = scene.overview(history, setup.modes, setup.up)
        self._strokes = list(scene.strokes(history, setup, self.controls.visible, self._stage_from_world))
        self._cloud.points = Vectors(transform(self._stage_from_world, history.map.points))
        self._cloud.colors = Vectors(np.interp(history.map.colours, (0, 255), POINT_SHADES))
        self._window.update_geometry(self._cloud)

    def _face(self, stage_from_eye: Array, lens: o3d.camera.PinholeCameraIntrinsic) -> None:
        """Turn the panel and the lines towards the eye."""
        focal_px = lens.get_focal_length()[0]
        corners = _panel_corners(lens.width, lens.height, focal_px)
        self._panel.vertices = Vectors(transform(stage_from_eye, corners))
        self._window.update_geometry(self._panel)
        if self._strokes:
            vertices, triangles, colours = scene.ribbons(self._strokes, stage_from_eye[:3, 3], focal_px)
            self._lines.vertices = Vectors(vertices)
            self._lines.vertex_colors = Vectors(colours)
            self._lines.triangles = Triangles(triangles)
            self._window.update_geometry(self._lines)


def _open_window(title: str) -> o3d.visualization.VisualizerWithKeyCallback:
    """An empty, unlit window whose mouse and clipping planes suit the stage."""
    window = o3d.visualization.VisualizerWithKeyCallback()
    if not window.create_window(title, *WINDOW_SIZE):
        raise RuntimeError("the display lacks OpenGL 3.3")
    options = window.get_render_option()
    options.background_color = np.array(rgb(PAPER)) / 255
    options.light_on = False
    options.mesh_show_back_face = True
    options.point_size = POINT_PX
    stage = o3d.geometry.AxisAlignedBoundingBox((-0.5, -0.5, -0.5), (0.5, 0.5, 0.5))
    window.add_geometry(stage)  # Open3D takes the mouse's sense of scale from the first geometry.
    window.remove_geometry(stage, reset_bounding_box=False)
    window.get_view_control().set_constant_z_near(NEAR)
    window.get_view_control().set_constant_z_far(FAR)
    return window


def _panel_quad() -> o3d.geometry.TriangleMesh:
    """The two triangles that carry the panel as their texture. Their corners are placed later."""
    triangles = np.array([(0, 2, 1), (0, 3, 2)], np.int32)
    quad = o3d.geometry.TriangleMesh(Vectors(np.zeros((4, 3))), Triangles(triangles))
    corners = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])
    quad.triangle_uvs = o3d.utility.Vector2dVector(corners[triangles.ravel()])
    quad.triangle_material_ids = o3d.utility.IntVector([0, 0])
    return quad


def _panel_corners(width_px: int, height_px: int, focal_px: float) -> Array:
    """The panel's (4, 3) corners in the eye's frame, clockwise from the top left. It is centred on the lower edge."""
    scale = min(width_px / panel.WIDTH, PANEL_SHARE * height_px / panel.HEIGHT)
    side = scale * panel.WIDTH / 2
    bottom = height_px / 2
    top = bottom - scale * panel.HEIGHT
    pixels = np.array([(-side, top), (side, top), (side, bottom), (-side, bottom)])
    return np.column_stack([pixels / focal_px, np.ones(4)]) * PANEL_DEPTH
