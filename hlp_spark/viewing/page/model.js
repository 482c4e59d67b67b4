"use strict";
// The hierarchy. An item is {layer, place}: an input node in layer 0, or a community of a level.

const data = JSON.parse(document.getElementById("data").textContent);
const number = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 15 });
const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const itemsNamed = (layer, count) =>
  layer === 0 ? counted(count, "node") : counted(count, "community", "communities");

const field = (item, name) => data.layers[item.layer][name]?.[item.place];
const nameOf = (item) => field(item, "name") ?? field(item, "member");
const titleOf = (item) =>
  item.layer === 0 ? nameOf(item) : `#${field(item, "id")} (${nameOf(item)})`;
const totalOf = (layer) => (layer === 0 ? data.nodes : data.levels[layer - 1].communities);

function parentOf(item) {
  const place = field(item, "parent");
  return place < 0 ? null : { layer: item.layer + 1, place };
}

/** The item, then each community that holds it. */
function lineOf(item) {
  return item === null ? [] : [item, ...lineOf(parentOf(item))];
}

function itemsOf(layer) {
  return data.layers[layer].size.map((_, place) => ({ layer, place }));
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

function bestMembers(item, count) {
  if (item.layer === 0) return [item];
  const members = childrenOf(item).flatMap((child) => bestMembers(child, count));
  return members.sort((one, other) => one.place - other.place).slice(0, count);
}

/** Links among items of one layer, strongest first; their ends are indexes into `items`. */
function linksAmong(items) {
  if (items.length === 0) return [];
  const { src, dst, weight } = data.layers[items[0].layer].links;
  const indexes = new Map(items.map((item, index) => [item.place, index]));
  const found = [];
  src.forEach((place, link) => {
    if (indexes.has(place) && indexes.has(dst[link])) {
      found.push({ one: indexes.get(place), other: indexes.get(dst[link]), weight: weight[link] });
    }
  });
  return found.sort((one, other) => other.weight - one.weight);
}

let foldedTexts;

/** Input nodes whose id or name holds the text; exact matches first. */
function findNodes(text, count) {
  const { member, name } = data.layers[0];
  foldedTexts ??= [member, name ?? []].map((list) => list.map((one) => one?.toLowerCase()));
  const wanted = text.toLowerCase();
  const exact = [];
  const partial = [];
  member.forEach((_, place) => {
    if (foldedTexts.some((list) => list[place] === wanted)) exact.push(place);
    else if (partial.length < count && foldedTexts.some((list) => list[place]?.includes(wanted))) {
      partial.push(place);
    }
  });
  return [...exact, ...partial].slice(0, count).map((place) => ({ layer: 0, place }));
}
