// The 3D view. A plain canvas, so that it also works where there is no WebGL, as over a remote desktop.

const HALF_SIZE = [0.62, 0.42, 0.11];
const AXIS_COLOURS = ["#dc4c42", "#2e9b4a", "#3d7fe0"];
const AXIS_LENGTH = 1.0;
const COMPASS_RADIUS = 1.12;
const DRAG_RATE = 0.01; // rad for each pixel

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const along = (axis, length) => [0, 1, 2].map((each) => (each === axis ? length : 0));

function dcmFromQuat([w, x, y, z]) {
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
    [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
    [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
  ];
}

const FACES = [0, 1, 2].flatMap((axis) =>
  [1, -1].map((sign) => ({
    normal: along(axis, sign),
    // The top is light and the underside dark, so that upside down shows at a glance.
    lightness: axis === 2 ? 68 + 25 * sign : 72,
    corners: [[1, 1], [1, -1], [-1, -1], [-1, 1]].map((pair) =>
      HALF_SIZE.map((half, each) => half * [sign, ...pair][(each - axis + 3) % 3])),
  })));

class BodyView {
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.azimuth = -1.15; // rad: the eye is south-south-east of the body
    this.elevation = 0.5; // rad
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => event.buttons && this.orbit(event));
  }

  orbit({ movementX, movementY }) {
    this.azimuth -= movementX * DRAG_RATE;
    this.elevation = Math.min(Math.max(this.elevation + movementY * DRAG_RATE, 0), Math.PI / 2);
    this.show(this.wxyz, this.reference);
  }

  show(wxyz, reference) {
    Object.assign(this, { wxyz, reference });
    const size = this.canvas.clientWidth;
    this.canvas.width = this.canvas.height = size * devicePixelRatio;
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, this.canvas.width / 2, this.canvas.width / 2);
    Object.assign(this.pen, { font: "600 13px system-ui", textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    this.scale = size / 2.7;
    const [ca, sa, ce, se] = [this.azimuth, this.elevation].flatMap((a) => [Math.cos(a), Math.sin(a)]);
    this.camera = [[-sa, ca, 0], [ca * se, sa * se, -ce], [ca * ce, sa * ce, se]]; // right, down, to the eye

    const view = this.viewOf(wxyz);
    this.drawCompass();
    this.drawAxes(view, (depth) => depth < 0);
    for (const face of FACES.filter(({ normal }) => view(normal)[2] > 0)) {
      const shade = face.lightness - 12 * (1 - view(face.normal)[2] / this.scale);
      this.path(face.corners.map(view), "#3e4c59", 1.2, `hsl(212 18% ${shade}%)`);
    }
    this.drawAxes(view, (depth) => depth >= 0);
    this.pen.globalAlpha = 0.3; // what the body hides still shows through
    this.drawAxes(view, (depth) => depth < 0);
    this.pen.globalAlpha = 1;
    if (reference && Number.isFinite(reference[0])) {
      this.pen.setLineDash([4, 4]);
      const theirs = this.viewOf(reference);
      for (const face of FACES.filter(({ normal }) => theirs(normal)[2] > 0)) {
        this.path(face.corners.map(theirs), "#7b8794", 1);
      }
    }
  }

  /** A function from a point of a body at this attitude to pixels right, down and towards the eye. */
  viewOf(wxyz) {
    const dcm = dcmFromQuat(wxyz);
    return (point) => this.camera.map((row) => this.scale * dot(row, dcm.map((r) => dot(r, point))));
  }

  drawCompass() {
    const view = this.viewOf([1, 0, 0, 0]);
    const at = (turns, radius) =>
      view([radius * Math.cos(2 * Math.PI * turns), radius * Math.sin(2 * Math.PI * turns), 0]);
    this.path(Array.from({ length: 72 }, (_, i) => at(i / 72, COMPASS_RADIUS)), "#8792a080", 1, "#8792a014");
    [..."ENWS"].forEach((letter, i) => {
      this.path([at(0, 0), at(i / 4, COMPASS_RADIUS)], "#8792a050", 1);
      this.label(letter, at(i / 4, COMPASS_RADIUS + 0.14), "#7b8794");
    });
  }

  drawAxes(view, isNow) {
    AXIS_COLOURS.forEach((colour, axis) => {
      const [root, tip] = [HALF_SIZE[axis], AXIS_LENGTH].map((length) => view(along(axis, length)));
      if (!isNow(tip[2])) return;
      this.path([root, tip], colour, 3);
      this.label("xyz"[axis], view(along(axis, AXIS_LENGTH + 0.1)), colour);
    });
  }

  path(points, stroke, width, fill = "transparent") {
    Object.assign(this.pen, { strokeStyle: stroke, lineWidth: width, fillStyle: fill });
    this.pen.beginPath();
    points.forEach(([x, y]) => this.pen.lineTo(x, y));
    this.pen.closePath();
    this.pen.fill();
    this.pen.stroke();
  }

  label(text, [x, y], colour) {
    this.pen.fillStyle = colour;
    this.pen.fillText(text, x, y);
  }
}
