// The figures beside the drawing. Users' text only ever goes into the page through text().

const MEMBERS_LISTED = 8;

/** Describe a node, a community or, for null, a whole level. */
function drawDetails(item, level, onOpen) {
  const details = d3.select("#details").html("");
  const heading = details.append("h2");
  const figures = (rows) => {
    const list = details.append("dl");
    for (const [name, value] of rows) {
      list.append("dt").text(name);
      list.append("dd").text(typeof value === "number" ? number(value) : value);
    }
  };
  const listing = (title, items, noteOf) => {
    details.append("h3").text(title);
    const rows = details.append("ul").selectAll("li").data(items).join("li");
    rows.append("button").text(titleOf).on("click", (_, one) => onOpen(one));
    rows.append("span").text(noteOf);
  };
  const sizeOf = (one) => counted(field(one, "size"), "node");

  if (item === null) {
    const record = data.levels[level - 1];
    heading.text(`Level ${level}${level === data.bestLevel ? ", the best" : ""}`);
    figures([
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
    listing("Largest communities (top member)", itemsOf(level).slice(0, MEMBERS_LISTED), sizeOf);
  } else if (item.layer === 0) {
    heading.text(nameOf(item));
    figures([["Id", field(item, "member")], ["Weighted degree", field(item, "size")]]);
    listing("Its communities", lineOf(item).slice(1), (one) => `level ${one.layer}, ${sizeOf(one)}`);
  } else {
    heading.text(`Community ${field(item, "id")} of level ${item.layer}`);
    figures([
      ["Nodes", field(item, "size")],
      ["Weight inside", field(item, "internal_weight")],
      ["Volume", field(item, "volume")],
      ["Conductance", field(item, "conductance")],
    ]);
    const degreeOf = (one) => `degree ${number(field(one, "size"))}`;
    listing("Best-connected members", bestMembers(item, MEMBERS_LISTED), degreeOf);
  }
}

function drawLeftOut() {
  const missing = data.layers
    .map((layer, at) => [at, totalOf(at) - layer.size.length])
    .filter(([, count]) => count > 0)
    .map(([at, count]) => `${number(count)} of ${itemsNamed(at, totalOf(at))}${at ? ` at level ${at}` : ""}`);
  const items = missing.length
    ? `This page keeps the largest parts. Left out: ${missing.join("; ")}.`
    : "This page holds every node and community.";
  const links = d3.sum(data.layers, (layer) => layer.links.src.length);
  const allLinks = data.edges + d3.sum(data.levels, (level) => level.superedges);
  d3.select("#left-out").text(`${items} It holds ${number(links)} of ${counted(allLinks, "link")}.`);
}
