// Small helpers that the other files share. In every file, times are in seconds and lengths in CSS pixels.

const KEY_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

const byId = id => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const modulo = (value, divisor) => ((value % divisor) + divisor) % divisor;
const mean = values => values.reduce((sum, value) => sum + value, 0) / values.length;
const differences = values => values.slice(1).map((value, index) => value - values[index]);
const keyName = key => KEY_NAMES[modulo(key, 12)] + (Math.floor(key / 12) - 1);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

// Returns the item with the lowest cost, or undefined if there are no items.
function lowest(items, cost) {
  return items.reduce((best, item) => (cost(item) < cost(best) ? item : best), items[0]);
}

// Returns how many items of a sorted list come before the first one for which `isBefore` is false.
function countBefore(items, isBefore) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

// Returns a Map from each key to the items that have it, in their order.
function groupedBy(items, keyOfItem) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOfItem(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

function clockText(time, decimals = 2) {
  const rounded = Number(Math.max(time, 0).toFixed(decimals));
  const seconds = rounded % 60;
  return `${Math.floor(rounded / 60)}:${seconds < 10 ? "0" : ""}${seconds.toFixed(decimals)}`;
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

// Tells the user what has just happened. Screen readers read it out.
function say(text) {
  byId("status").textContent = text;
}
