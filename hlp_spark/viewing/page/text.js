"use strict";
// Numbers and users' text as the page shows them. Such text only ever goes in through text().

const LONGEST_LABEL = 24;

/** A number that had to be rounded says so. */
function number(value) {
  const digits = value < 1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 4 };
  const text = value.toLocaleString("en-US", digits);
  return Number(text.replaceAll(",", "")) === value ? text : `≈ ${text}`;
}

const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const percent = (share) => (share < 1 ? `${Math.min(Math.round(100 * share), 99)}%` : "100%");

function asLabel(text) {
  const letters = [...text];
  return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : text;
}

/** A text as the page holds it. A very long one has a checksum in place of its middle. */
function asHeld(text) {
  const letters = [...text];
  if (letters.length <= data.longestText) return text;
  const mark = `…${crc32(text).toString(16).padStart(8, "0")}…`;
  const end = Math.floor((data.longestText - mark.length) / 2);
  return [...letters.slice(0, end), mark, ...letters.slice(-end)].join("");
}

function crc32(text) {
  let sum = ~0;
  for (const byte of new TextEncoder().encode(text)) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xedb88320 : 0);
  }
  return ~sum >>> 0;
}

/** Keep a right-to-left name from turning the sentence around it. In markup, <bdi> does that. */
const isolated = (text) => `\u2068${text.replace(/[\u2066-\u2069]/g, "")}\u2069`;

/** Text without case or accents, for searching. */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
