// npm run examples [-- NAME...]
const ALL = ['coalesce', 'cached-distinct', 'self-join', 'nightly', 'csv-to-delta'];

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !ALL.includes(name));
if (unknown === undefined) {
  for (const name of asked.length > 0 ? asked : ALL) await import(`./${name}.js`);
} else {
  console.error(`There is no example ${unknown}. Choose from ${ALL.join(', ')}`);
  process.exitCode = 2;
}
