// Searches with node-postgres. The PG* environment variables name a database that has the extension.
const { Client } = require('pg');

const setup = `
  CREATE TEMP TABLE items AS
  SELECT left(md5(i::text), 8) AS code, ARRAY[i % 200, i / 200]::real[] AS place, ARRAY[i, i + 1] AS tags
  FROM generate_series(1, 20000) i;
  CREATE INDEX ON items USING spbtree (code);
  CREATE INDEX ON items USING spbtree (place);
  CREATE INDEX ON items USING spbtree (tags);
  ANALYZE items`;

const searches = [
  ['SELECT code FROM items ORDER BY code <~> $1 LIMIT $2', ['c4ca4239', 1]],
  ['SELECT code FROM items WHERE code <~> $1 <= $2', ['c81e728', 1]],
  // An array of numbers needs no cast.
  ['SELECT code FROM items ORDER BY place <-> $1 LIMIT $2', [[3.1, 0.2], 1]],
  ['SELECT code FROM items ORDER BY place <-> $1 LIMIT $2', [[4, 0], 1]],
  ['SELECT code FROM items ORDER BY tags <%> $1 LIMIT $2', [[5, 6], 1]],
];

async function main() {
  const client = new Client();
  await client.connect();
  await client.query(setup);
  for (const [statement, parameters] of searches) {
    await client.query('SELECT metricidx_stats_reset()');
    const [{ code }] = (await client.query(statement, parameters)).rows;
    const [{ used }] = (await client.query('SELECT pages > 0 AS used FROM metricidx_stats()')).rows;
    console.log(code, used ? 'from the index' : 'from a scan');
  }
  await client.end();
}

main();
