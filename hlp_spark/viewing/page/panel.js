// The figures beside the drawing.

const MEMBERS_LISTED = 8;
const NEIGHBOURS_LISTED = 10;
const NOTABLE_LIFT = 1.5;

const details = d3.select("#details");
const sizeOf = (community) => counted(field(community, "size"), "node");
const homeOf = (node, level) => `#${field(ancestorOf(node, level), "id")}`;
const degreeOf = (node) => `${data.weighted ? "weight" : "degree"} ${number(field(node, "size"))}`;

/** Describe the view's node or community or, without either, its level. */
function drawDetails(view, onOpen) {
  details.html("");
  const item = view.chosen ?? view.inside;
  if (item === null) drawLevel(view.level, onOpen);
  else if (item.layer === 0) drawNode(item, view, onOpen);
  else drawCommunity(item, onOpen);
}

function drawLevel(level, onOpen) {
  const record = data.levels[level - 1];
  details.append("h2").text(`Level ${level}${level === data.bestLevel ? ", the best" : ""}`);
  drawFigures([
    ["Input nodes", data.nodes],
    ["Input edges", data.edges],
    ["Communities", record.communities],
    ["Links between them", record.superedges],
    ["Modularity", record.modularity.toFixed(3)],
    ...(data.objective && record.resolution !== null
      ? [[`${objectiveName()} at resolution ${resolutionText(record)}`, fixed(record.objective, 3)]]
      : []),
    ...(record.persistence === null ? [] : [["Persistence", fixed(record.persistence, 2)]]),
  ]);
  if (data.changeCounts) drawChanges(level, onOpen);
  const largest = itemsOf(level).slice(0, MEMBERS_LISTED);
  drawList("Largest communities (top member)", largest, sizeOf, onOpen);
}

function drawCommunity(community, onOpen) {
  const id = field(community, "id");
  details.append("h2").text(`Community ${id} of level ${community.layer}`);
  for (const change of changesAt(community.layer, id).slice(0, MEMBERS_LISTED)) {
    drawNote(`In the last update: ${changeText(change)}.`);
  }
  drawFigures([
    ["Nodes", field(community, "size")],
    ["Weight inside", field(community, "internal_weight")],
    ["Volume", field(community, "volume")],
    ["Conductance", field(community, "conductance").toFixed(3)],
  ]);
  if (data.columns.length) drawAbout(field(community, "about"));
  const members = bestMembers(community, MEMBERS_LISTED);
  drawList("Best-connected members", members, degreeOf, onOpen).attr("id", "members");
  if (members.length < Math.min(MEMBERS_LISTED, field(community, "size"))) {
    drawNote("The next one is not on this page.");
  }
}

/** `about` has rows of [column, value, share, lift]. */
function drawAbout(about) {
  details.append("h3").text("What it is about");
  if (!about?.length) {
    drawNote(about ? "Its members share no value." : "This page describes only the larger communities.");
    return;
  }
  const list = details.append("dl").attr("id", "about");
  for (const [column, rows] of d3.sort(d3.group(about, (row) => row[0]), ([column]) => column)) {
    list.append("dt").append("bdi").text(data.columns[column].name);
    const values = list.append("dd").selectAll("div").data(rows).join("div");
    values.append("bdi").text(([, value]) => value);
    values.append("span").text(([, , share, lift]) =>
      ` ${percent(share)}${lift >= NOTABLE_LIFT ? `, ${number(lift)}× usual` : ""}`);
  }
}

function drawNode(node, view, onOpen) {
  details.append("h2").attr("dir", "auto").text(nameOf(node));
  const degree = field(node, "degree");
  const weight = data.weighted ? [["Weighted degree", field(node, "size")]] : [];
  drawFigures([["Id", field(node, "id")], ["Links", degree], ...weight]);
  if (setAside.has(node.place)) drawNote("It is above max_degree, so its links did not count.");

  const held = neighboursOf(node);
  const listed = held.slice(0, NEIGHBOURS_LISTED);
  const noteOf = (neighbour, at) => [
    data.directed ? (listed[at].isOut ? "out" : "in") : null,
    data.weighted ? number(listed[at].weight) : null,
    `in ${homeOf(neighbour, view.level)}`,
  ].filter(Boolean).join(", ");
  const title = `Strongest neighbours${held.length < degree ? " on this page" : ""}`;
  if (degree) drawList(title, listed.map((one) => one.node), noteOf, onOpen).attr("id", "neighbours");
  if (degree > listed.length) {
    const lacking = held.length < degree ? `; this page lacks ${number(degree - held.length)}` : "";
    drawNote(`And ${counted(degree - listed.length, "more link")}${lacking}.`);
  }
  if (held.length && !isSame(view.around, node)) {
    details.append("button").text("Draw its neighbours").on("click", () => onOpen(node));
  }
  const levelOf = (one) => `level ${one.layer}, ${sizeOf(one)}`;
  drawList("Its communities", lineOf(node).slice(1), levelOf, onOpen).attr("id", "homes");
}

function changeText({ change, before, after, nodes }) {
  const event = {
    born: `#${after} was born`,
    split: `#${after} split off #${before}`,
    merged: `#${before} merged into #${after}`,
    died: `#${before} died`,
  };
  return `${event[change]}, with ${counted(nodes, "node")}`;
}

function drawChanges(level, onOpen) {
  const counts = Object.entries(data.changeCounts[level - 1]);
  details.append("h3").text("Since the earlier result");
  drawNote(`${counts.map(([change, count]) => `${number(count)} ${change}`).join(", ") || "No change"}.`);
  const communityOf = (change) => itemWithId(level, change.after);
  details.append("ul").attr("id", "changes").selectAll("li").data(changesAt(level)).join("li")
    .append("button").text(changeText)
    .property("disabled", (change) => communityOf(change) === null)
    .on("click", (_, change) => onOpen(communityOf(change)));
  const listed = changesAt(level).length;
  const total = d3.sum(["born", "split", "merged", "died"], (kind) => data.changeCounts[level - 1][kind]);
  if (listed < total) drawNote(`Only the ${listed} largest of these ${number(total)} are listed and coloured.`);
}

function drawFigures(rows) {
  const list = details.append("dl");
  for (const [name, value] of rows) {
    list.append("dt").text(name);
    list.append("dd").append("bdi").text(typeof value === "number" ? number(value) : value);
  }
}

function drawList(title, items, noteOf, onOpen) {
  details.append("h3").text(title);
  const list = details.append("ul");
  const rows = list.selectAll("li").data(items).join("li");
  rows.append("button").call(addTitles).on("click", (_, item) => onOpen(item));
  rows.append("span").text(noteOf);
  return list;
}

/** Put an item's name in each element; before a community's, its id. */
function addTitles(elements) {
  elements.filter((item) => item.layer > 0).append("span").text((item) => `#${field(item, "id")}`);
  elements.append("bdi").text(nameOf).attr("title", nameOf);
}

function drawNote(text) {
  details.append("p").text(text);
}

function drawWarnings() {
  const box = d3.select("#warnings").property("hidden", data.warnings.length === 0);
  box.select("summary").text(`The run gave ${counted(data.warnings.length, "warning")}`);
  box.selectAll("p").data(data.warnings).join("p").text(String);
}

function drawLeftOut() {
  const missing = data.layers
    .map((layer, at) => [at, totalOf(at) - layer.id.length])
    .filter(([, count]) => count > 0)
    .map(([at, count]) => `${number(count)} of ${itemsNamed(at, totalOf(at))}${at ? ` at level ${at}` : ""}`);
  const items = missing.length
    ? `This page keeps the best-connected nodes. Left out: ${missing.join("; ")}.`
    : "This page holds every node and community.";
  const held = data.layers[0].links.dst.length;
  const edges = held < data.edges ? `${number(held)} of ${counted(data.edges, "edge")}` : "every edge";
  d3.select("#left-out").text(`${items} It holds ${edges}.`);
}
