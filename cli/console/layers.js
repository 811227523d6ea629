// Lays out a proof in rows, each step above all that it rests on.

const GAP = 20;
const BEND_WIDTH = 4;

// `premises[i]` are later positions, and step 0 is the root. Returns a spot {row, x} for each
// step, and for each edge its spots from the step down to the premise. An edge that skips rows
// has a bend in each, which keeps it clear of the boxes there.
export function layOut(premises, widths) {
  const spots = widths.map((width) => ({ row: 0, x: 0, width, above: [] }));
  for (const [step, below] of premises.entries()) {
    for (const premise of below)
      spots[premise].row = Math.max(spots[premise].row, spots[step].row + 1);
  }
  const rows = [];
  const seat = (spot) => (rows[spot.row] ??= new Set()).add(spot);
  const edges = premises.flatMap((below, step) =>
    below.map((premise) => {
      const path = [spots[step]];
      for (let row = spots[step].row + 1; row <= spots[premise].row; row++) {
        const spot =
          row < spots[premise].row ? { row, width: BEND_WIDTH, above: [] } : spots[premise];
        spot.above.push(path.at(-1));
        path.push(spot);
        seat(spot);
      }
      return { step, premise, path };
    }),
  );
  rows.forEach((row) => spread([...row]));

  const all = [spots[0], ...rows.flatMap((row) => [...row])];
  const left = all.reduce((least, spot) => Math.min(least, spot.x - spot.width / 2), 0);
  const right = all.reduce((most, spot) => Math.max(most, spot.x + spot.width / 2), 0);
  for (const spot of all) spot.x -= left;
  return { spots, edges, width: right - left, rows: Math.max(1, rows.length) };
}

// Each spot wants to be under those above it. Neighbours that would overlap join into a block,
// which sits where its members want to be on average.
function spread(row) {
  for (const spot of row)
    spot.x = spot.above.reduce((sum, { x }) => sum + x, 0) / spot.above.length;
  const blocks = [];
  for (const spot of row.sort((a, b) => a.x - b.x)) {
    let block = { members: [spot], left: spot.x - spot.width / 2, width: spot.width + GAP };
    while (blocks.length && blocks.at(-1).left + blocks.at(-1).width > block.left) {
      const before = blocks.pop();
      const members = [...before.members, ...block.members];
      const pull =
        (block.left - before.width - before.left) * (block.members.length / members.length);
      block = { members, left: before.left + pull, width: before.width + block.width };
    }
    blocks.push(block);
  }
  for (let { members, left } of blocks) {
    for (const spot of members) {
      spot.x = left + spot.width / 2;
      left += spot.width + GAP;
    }
  }
}
