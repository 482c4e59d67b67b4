// The hierarchy. An item is {layer, place}: an input node in layer 0, or a community of a level.

const data = JSON.parse(document.getElementById("data").textContent);
const itemsNamed = (layer, count) =>
  layer === 0 ? counted(count, "node") : counted(count, "community", "communities");

const field = (item, name) => data.layers[item.layer][name]?.[item.place];
const isSame = (one, other) => one?.layer === other?.layer && one?.place === other?.place;
const totalOf = (layer) => (layer === 0 ? data.nodes : data.levels[layer - 1].communities);
const totalLinksOf = (layer) => (layer === 0 ? data.edges : data.levels[layer - 1].superedges);
const holdsAllNodes = data.layers[0].id.length === data.nodes;
const setAside = new Set(data.layers[0].setAside);

/** A community goes by the name of its top member. */
const topOf = (item) => (item.layer === 0 ? item : { layer: 0, place: field(item, "top") });
const nameOf = (item) => field(topOf(item), "name") ?? field(topOf(item), "id");

function itemWithId(layer, id) {
  const place = data.layers[layer]?.id.indexOf(id) ?? -1;
  return place < 0 ? null : { layer, place };
}

const nodeWithId = (id) => (id === null ? null : itemWithId(0, asHeld(id)));

function parentOf(item) {
  const place = field(item, "parent");
  return place < 0 ? null : { layer: item.layer + 1, place };
}

/** The item, then each community that holds it. */
function lineOf(item) {
  return item === null ? [] : [item, ...lineOf(parentOf(item))];
}

const ancestorOf = (item, layer) => lineOf(item).find((one) => one.layer === layer) ?? null;

function itemsOf(layer) {
  return data.layers[layer].id.map((_, place) => ({ layer, place }));
}

const families = [];

/** Largest first. */
function childrenOf({ layer, place }) {
  if (layer === 0) return [];
  const parents = data.layers[layer - 1].parent;
  families[layer] ??= d3.group(d3.range(parents.length), (child) => parents[child]);
  return (families[layer].get(place) ?? []).map((child) => ({ layer: layer - 1, place: child }));
}

/** The input nodes that some items of one layer stand for. */
function nodesIn(items) {
  return d3.sum(items, (item) => (item.layer === 0 ? 1 : field(item, "size")));
}

/** The list ends where a member that the page lacks would be next. */
function bestMembers(community, count) {
  const membersOf = (item) => (item.layer === 0 ? [item] : childrenOf(item).flatMap(membersOf));
  const sure = membersOf(community).filter((node) => field(node, "size") >= field(community, "floor"));
  return d3.sort(sure, (node) => node.place).slice(0, count);
}

const linkLists = [];

/** A layer's links as {src, dst, weight}, whose ends are places. */
function linksOf(layer) {
  linkLists[layer] ??= data.layers[layer].links ? unpacked(data.layers[layer].links) : addedUp(layer);
  return linkLists[layer];
}

function unpacked({ counts, dst, weight }) {
  const sources = counts.flatMap((count, src) => Array(count).fill(src));
  return sources.map((src, link) => ({ src, dst: dst[link], weight: weight?.[link] ?? 1 }));
}

/** A page that holds every edge stores no superedges, and works them out here. */
function addedUp(layer) {
  const parents = data.layers[layer - 1].parent;
  const sums = new Map();
  for (const link of linksOf(layer - 1)) {
    let [src, dst] = [parents[link.src], parents[link.dst]];
    if (src === dst || (layer === 1 && (setAside.has(link.src) || setAside.has(link.dst)))) continue;
    if (!data.directed && src > dst) [src, dst] = [dst, src];
    const pair = src * parents.length + dst;
    sums.set(pair, { src, dst, weight: link.weight + (sums.get(pair)?.weight ?? 0) });
  }
  return [...sums.values()];
}

/**
 * The links of some items of one layer: those `among` them, strongest first, whose ends are indexes
 * into `items`; how many are `leaving` for other items; and whether the page `isWhole` for them.
 */
function linksAt(items) {
  const layer = items[0]?.layer ?? 0;
  const indexes = new Map(items.map((item, index) => [item.place, index]));
  const touching = linksOf(layer).filter(({ src, dst }) => indexes.has(src) || indexes.has(dst));
  const among = touching
    .map(({ src, dst, weight }) => ({ one: indexes.get(src), other: indexes.get(dst), weight }))
    .filter(({ one, other }) => one !== undefined && other !== undefined);
  const isWhole = layer === 0
    ? touching.length + among.length === d3.sum(items, (item) => field(item, "degree"))
    : linksOf(layer).length === totalLinksOf(layer);
  among.sort((one, other) => other.weight - one.weight);
  return { among, leaving: touching.length - among.length, isWhole };
}

/** A node's links as {node, weight, isOut}: strongest first, and then by the neighbour's degree. */
function neighboursOf({ place }) {
  const found = linksOf(0).filter(({ src, dst }) => src === place || dst === place).map((link) => ({
    node: { layer: 0, place: link.src === place ? link.dst : link.src },
    weight: link.weight,
    isOut: link.src === place,
  }));
  return d3.sort(found, (one) => -one.weight, (one) => one.node.place);
}

/** What an update did to the communities of a level; with an `id`, only what led to that one. */
function changesAt(level, id) {
  return data.changes[level - 1].filter((change) => id === undefined || change.after === id);
}
