const FEW = 24;

/**
 * Sorts slots by their times, which must be finite, and keeps the order of equals. Deadlines tend to be in order
 * already, or spread evenly, and either takes linear time here: they are dealt into buckets, as many as there are slots.
 */
export function sortByTime(slots: Int32Array, times: Float64Array, begin = 0, end = slots.length): void {
  const count = end - begin;
  if (count <= FEW) return insertEach(slots, times, begin, end);
  let least = Infinity;
  let most = -Infinity;
  let sorted = true;
  for (let at = begin; at < end; at++) {
    const time = times[slots[at]];
    if (time < least) least = time;
    if (time >= most) most = time;
    else sorted = false;
  }
  if (sorted) return;

  const given = new Int32Array(count);
  const buckets = new Int32Array(count);
  const places = new Int32Array(count + 1);
  for (let index = 0; index < count; index++) {
    const slot = (given[index] = slots[begin + index]);
    const bucket = (buckets[index] = (((times[slot] - least) / (most - least)) * (count - 1)) | 0);
    places[bucket + 1]++;
  }
  for (let bucket = 1; bucket < count; bucket++) places[bucket] += places[bucket - 1];
  for (let index = 0; index < count; index++) slots[begin + places[buckets[index]]++] = given[index];
  // Each place has moved on to its bucket's end. The least and the most are in different buckets, so each is smaller.
  for (let bucket = 0, from = 0; bucket < count; from = places[bucket++]) {
    if (places[bucket] - from > 1) sortByTime(slots, times, begin + from, begin + places[bucket]);
  }
}

function insertEach(slots: Int32Array, times: Float64Array, begin: number, end: number): void {
  for (let next = begin + 1; next < end; next++) {
    const slot = slots[next];
    let at = next;
    for (; at > begin && times[slots[at - 1]] > times[slot]; at--) slots[at] = slots[at - 1];
    slots[at] = slot;
  }
}
