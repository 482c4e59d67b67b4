// The drawing: circles, links and labels, with zoom and pan.

const IS_NARROW = innerWidth <= 760;
const LARGEST_RADIUS = IS_NARROW ? 44 : 60;
const SMALLEST_RADIUS = IS_NARROW ? 10 : 5;
const TARGET_PIXELS = IS_NARROW ? 28 : 12; // however small a circle is, this much around it responds
const PIXELS_PER_LABEL = 30000;

const scene = d3.select("#scene");
const ruler = document.createElement("canvas").getContext("2d");
const zoom = d3.zoom().scaleExtent([0.02, 40]).on("zoom", ({ transform }) => {
  d3.select("#world").attr("transform", transform);
  d3.selectAll(".target").attr("r", ({ r }) => Math.max(r, TARGET_PIXELS / 2 / transform.k));
  drawLabels(transform);
});
let circles = [];

scene.call(zoom).on("dblclick.zoom", null);
ruler.font = "12px system-ui, sans-serif";

/** Lay out and draw items of one layer. Links that would make a hairball are marked as weak. */
function drawScene(items, links, onOpen) {
  const largest = d3.max(items, (item) => field(item, "size")) || 1;
  const smallest = d3.min(items, (item) => field(item, "size"));
  const isEven = smallest > largest / 4;
  const top = items[0]?.layer === 0 ? 16 : isEven && items.length > 20 ? 16 : LARGEST_RADIUS;
  circles = items.map((item) => ({
    item,
    r: Math.max(SMALLEST_RADIUS, top * Math.sqrt(field(item, "size") / largest)),
    label: asLabel(nameOf(item)),
  }));
  const { width, height } = scene.node().getBoundingClientRect();
  layOut(circles, links, width / height);

  const [lightest, heaviest] = d3.extent(links, (link) => link.weight);
  const widths = [0.5, items.length > 40 ? 3 : 6];
  const thickness = lightest === heaviest ? () => 1.2 : d3.scaleSqrt([0, heaviest], widths);
  d3.select("#links").selectAll("path").data(links).join("path")
    .attr("class", (link) => (link.weak ? "weak" : null))
    .attr("d", (link) => pathOf(circles[link.one], circles[link.other]))
    .attr("stroke-width", (link) => thickness(link.weight));

  const groups = d3.select("#items").html("").selectAll("g").data(circles).join("g")
    .attr("class", "item")
    .attr("transform", ({ x, y }) => `translate(${x},${y})`)
    .attr("role", "button")
    .attr("tabindex", 0)
    .on("click", (event, circle) => onOpen((event.detail ? nearestTo(event) : circle).item))
    .on("keydown", (event, circle) => ["Enter", " "].includes(event.key) && onOpen(circle.item))
    .on("pointerenter", (_, circle) => lightLinks(circle))
    .on("pointerleave", () => lightLinks(circles.find((circle) => circle.isChosen)));
  groups.append("title").text(({ item }) => {
    const name = isolated(nameOf(item));
    return item.layer ? `#${field(item, "id")} ${name}: ${counted(field(item, "size"), "node")}` : name;
  });
  groups.append("circle").attr("class", "target");
  groups.append("circle").attr("class", "disc").attr("r", (circle) => circle.r);
  groups.selectAll(".child").data(glimpseInside).join("circle").attr("class", "child")
    .attr("cx", (child) => child.x)
    .attr("cy", (child) => child.y)
    .attr("r", (child) => child.r);
}

/** Colour the circles and mark the chosen one. The layout and the zoom stay as they are. */
function paintScene(colours, chosen) {
  for (const circle of circles) circle.isChosen = isSame(circle.item, chosen);
  d3.selectAll(".item").classed("chosen", (circle) => circle.isChosen);
  d3.selectAll(".disc").attr("fill", (_, index) => colours[index]);
  lightLinks(circles.find((circle) => circle.isChosen));
  drawLabels(d3.zoomTransform(scene.node()));
}

function lightLinks(lit) {
  d3.selectAll("#links path").classed("lit", ({ one, other }) => [circles[one], circles[other]].includes(lit));
}

/** The targets of small circles may overlap. */
function nearestTo(event) {
  const [x, y] = d3.pointer(event, d3.select("#world").node());
  return d3.least(circles, (circle) => Math.hypot(circle.x - x, circle.y - y) - circle.r);
}

/** A straight line or, with an arrowhead, a bent one, so that the two directions stay apart. */
function pathOf(from, to) {
  if (!data.directed) return `M${from.x},${from.y}L${to.x},${to.y}`;
  const bend = [(from.x + to.x) / 2 + (to.y - from.y) / 6, (from.y + to.y) / 2 - (to.x - from.x) / 6];
  const angle = Math.atan2(bend[1] - to.y, bend[0] - to.x);
  const step = ([x, y], turn, length) =>
    [x + length * Math.cos(angle + turn), y + length * Math.sin(angle + turn)];
  const tip = step([to.x, to.y], 0, to.r + 1);
  return `M${from.x},${from.y}Q${bend} ${tip}M${step(tip, 0.5, 6)}L${tip}L${step(tip, -0.5, 6)}`;
}

/** The largest children of a community, packed into its circle. */
function glimpseInside({ item, r }) {
  const children = item.layer > 1 && r > 14 ? childrenOf(item).slice(0, 25) : [];
  if (children.length < 2) return [];
  const packed = d3.packSiblings(children.map((child) => ({ r: Math.sqrt(field(child, "size")) })));
  const scale = Math.min((0.93 * r) / d3.packEnclose(packed).r, r / Math.sqrt(field(item, "size")));
  return packed.map((one) => ({ x: one.x * scale, y: one.y * scale, r: one.r * scale * 0.9 }));
}

/** Label the largest circles in sight, each only if it has room. */
function drawLabels(transform) {
  const { width, height } = scene.node().getBoundingClientRect();
  const placed = [];
  for (const circle of d3.sort(circles, (one) => !one.isChosen)) {
    const half = ruler.measureText(circle.label).width / 2 + 4;
    const radius = circle.r * transform.k;
    const [x, centre] = transform.apply([circle.x, circle.y]);
    const y = radius > 13 ? centre : centre + radius + 8;
    const isInSight = x > half && x < width - half && y > 8 && y < height - 8;
    const hasRoom = placed.every(
      (other) => Math.abs(other.x - x) > other.half + half || Math.abs(other.y - y) > 19,
    );
    if (isInSight && hasRoom && placed.length < 6 + (width * height) / PIXELS_PER_LABEL) {
      placed.push({ x, y, half, text: circle.label });
    }
  }
  d3.select("#labels").selectAll("text").data(placed).join("text")
    .attr("x", (label) => label.x)
    .attr("y", (label) => label.y)
    .text((label) => label.text);
}

function fitScene() {
  const { width, height } = scene.node().getBoundingClientRect();
  const span = (axis) =>
    d3.extent(circles.flatMap((one) => [one[axis] - one.r, one[axis] + one.r])).map((end) => end ?? 0);
  const [[left, right], [top, bottom]] = [span("x"), span("y")];
  const scale = Math.min((width - 40) / (right - left), (height - 40) / (bottom - top), 2.5);
  const view = d3.zoomIdentity.translate(width / 2, height / 2).scale(scale);
  scene.call(zoom.transform, view.translate(-(left + right) / 2, -(top + bottom) / 2));
}

d3.select("#zoom-in").on("click", () => scene.call(zoom.scaleBy, 1.5));
d3.select("#zoom-out").on("click", () => scene.call(zoom.scaleBy, 1 / 1.5));
d3.select("#fit").on("click", fitScene);
let fittedWidth = innerWidth; // a phone's height changes whenever it scrolls
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth || !IS_NARROW) fitScene();
  fittedWidth = innerWidth;
});
